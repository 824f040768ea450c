"""What a caller may say about a file, and how large a file may be."""

import csv
import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    StringConstraints,
)

from app.series.zones import find_zone

LONGEST_NAME = 200

Text = Annotated[str, StringConstraints(min_length=1, max_length=100_000, pattern=r"^[^\x00]*$")]
Texts = Annotated[
    list[Text] | None, BeforeValidator(lambda given: [given] if isinstance(given, str) else given)
]


def _zone(name: str) -> str:
    if (zone := find_zone(name)) is None:
        raise ValueError("give the IANA name of a time zone, such as Europe/Berlin")
    return zone


def line_ranges(given: list[str] | None) -> list[tuple[int, int]]:
    """The first and the last line of each entry of `skip_lines`."""
    ranges = []
    for entry in (part for each in given or () for part in each.split(",")):
        match = re.fullmatch(r" *([0-9]{1,10})(?: *- *([0-9]{1,10}))? *", entry)
        if not match or not 0 < int(match[1]) <= int(match[2] or match[1]):
            raise ValueError("give line numbers from 1, such as 2, or ranges, such as 30-35")
        ranges.append((int(match[1]), int(match[2] or match[1])))
    return ranges


def _lines(given: object) -> list[str] | None:
    if given is None:
        return None
    entries = list(map(str, given if isinstance(given, list | tuple) else [given]))
    line_ranges(entries)
    return entries


_SEVERAL = "Repeat the option, or separate names by commas, to combine several."
_ORDER = "`file`, `sorted`, or every label in the order wanted (repeated or separated by commas)."


class ReadOptions(BaseModel):
    """How to read a file. None of these is needed unless a refusal names it."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    name: Text | None = Field(None, max_length=LONGEST_NAME, description="A name for the dataset.")
    time: Texts = Field(
        None, description=f"The column, dimension or axis number that holds time. {_SEVERAL}"
    )
    row: Texts = Field(None, description=f"The column or dimension of row labels. {_SEVERAL}")
    column: Texts = Field(None, description=f"The column or dimension of column labels. {_SEVERAL}")
    value: Texts = Field(None, description="The column of values, or the indicators of a panel.")
    covariates: Texts = Field(
        None,
        description="Columns or variables that are known in advance, such as `price,promo`. Later "
        "lines that have these and no value are the future.",
    )
    variable: Texts = Field(None, description="The variable of a NetCDF, .npz or .mat file.")
    sheet: Text | None = Field(None, description="A workbook's sheet, by name or number from 1.")
    member: Text | None = Field(None, description="The file to read from a zip archive.")
    frequency: Text | None = Field(
        None,
        description="An ISO 8601 duration such as `PT6H` or `P3M`, `B` for business days, the "
        "step of numeric times, or `irregular` to take times as they come. One that is coarser "
        "than the times aggregates them, as `duplicates` says.",
    )
    day_first: bool | None = Field(None, description="Whether 01/02/2024 is 1 February.")
    time_format: Text | None = Field(
        None,
        description="`number`, `excel`, `unix`, or a strftime pattern such as `%y%m%d`.",
    )
    calendar: Literal["standard", "noleap", "all_leap", "360_day", "julian"] | None = Field(
        None, description="The calendar of the dates, by its CF name."
    )
    missing_value: Texts = Field(
        None, description="A further number or text that means missing. Repeat it for several."
    )
    duplicates: Literal["error", "first", "last", "mean", "sum", "min", "max"] = Field(
        "error", description="How to combine values for the same cell and time step."
    )
    row_order: Texts = Field(None, description=_ORDER)
    column_order: Texts = Field(None, description=_ORDER)
    decimal: Literal["point", "comma"] | None = Field(None, description="The decimal mark.")
    delimiter: Literal["comma", "semicolon", "tab", "pipe", "space"] | None = Field(
        None, description="What separates the fields of a text file."
    )
    encoding: Text | None = Field(None, description="A text file's encoding, such as `cp1250`.")
    header_line: int | None = Field(
        None, ge=0, le=2**31, description="The line on which a table's header starts; 0 for none."
    )
    skip_lines: Annotated[list[str] | None, BeforeValidator(_lines)] = Field(
        None,
        description="Lines of a table to ignore, numbered from 1 as in its file: `2`, `2,3` or "
        "`30-35`. Repeat it for several.",
    )
    table: int | None = Field(
        None, ge=1, le=2**31, description="Which of several tables in a file or sheet, from 1."
    )
    drop: Texts = Field(
        None,
        description="A row or column label to leave out, such as `Total`. Repeat it for several. "
        "The dataset remembers it.",
    )
    absent: Literal["missing", "zero"] | None = Field(
        None,
        description="What a cell without a line is: `missing`, the default, or `zero`, as in a "
        "list of sales. The dataset remembers it.",
    )
    timezone: Annotated[Text, AfterValidator(_zone)] | None = Field(
        None,
        description="An IANA name such as `Europe/Berlin`: the clock that times without an offset "
        "are on, and that daily and weekly seasons follow. The dataset remembers it.",
    )
    dry_run: bool = Field(
        False, description="Store nothing, and answer 200 with what would be stored."
    )


@dataclass(frozen=True)
class ReadLimits:
    """`max_bytes` holds after decompression, and `max_values` for the whole grid."""

    max_bytes: int = 512 * 2**20
    max_values: int = 50_000_000
    max_labels: int = 50_000
    max_json_depth: int = 32

    @property
    def max_fields(self) -> int:
        """The most fields in a table: a long one needs four for each value."""
        return max(4 * self.max_values, 1_000_000)


def listed(given: list[str] | None, known: Collection[str] = ()) -> list[str]:
    """An option's entries, split at commas unless an entry is `known` as it stands."""
    entries: list[str] = []
    for entry in given or ():
        parts = [entry] if entry.strip() in known else next(csv.reader([" ".join(entry.split())]))
        entries += [part.strip() for part in parts]
    return entries
