"""What reading gives."""

from dataclasses import dataclass, field
from typing import Any, Literal

from pydantic import BaseModel, Field

from app.series import Covariates, Series
from core.common import Notice


class Reading(BaseModel):
    """How a file was read."""

    format: Literal[
        "csv",
        "tsv",
        "excel",
        "parquet",
        "arrow",
        "json",
        "json-stat",
        "npy",
        "npz",
        "mat",
        "netcdf",
        "tsf",
    ]
    layout: Literal["array", "long", "panel", "wide", "time_across", "two_row_header"]
    compression: str | None = Field(None, description="Such as `gzip` or `zip`.")
    member: str | None = Field(None, description="The file taken from a zip archive.")
    sheet: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: Literal["point", "comma"] | None = None
    time: list[str] = Field([], description="The columns or dimensions that held the times.")
    row: list[str] = Field([], description="Those that held the row labels.")
    column: list[str] = Field([], description="Those that held the column labels.")
    value: list[str] = Field([], description="The columns or variables of values; the first 50.")
    covariates: list[str] = Field([], description="Those that held covariates.")
    ignored: list[str] = Field([], description="Columns that were not used; the first 50.")
    time_format: str | None = Field(None, description="How the times were written.")
    lines_skipped: int = Field(0, description="Titles, notes and blank lines.")
    flags_dropped: int = Field(0, description="Numbers that had a status flag after them.")
    table: int | None = Field(None, description="Which table was read, if the file has several.")
    dropped: list[str] = Field([], description="The labels that `drop` left out; the first 50.")
    absent: Literal["missing", "zero"] = Field("missing", description="A cell without a line.")
    aggregation: Literal["first", "last", "mean", "sum", "min", "max"] | None = Field(
        None, description="How values were combined, if `frequency` is coarser than their times."
    )
    timezone: str | None = None


@dataclass(frozen=True)
class Upload:
    """A file's series. Without times of its own it is not `timed`, and its steps count from 0.

    `remembered` is what a dataset keeps as its `reading_options`. A file that only has
    `covariates` for a stored dataset has a series without steps.
    """

    series: Series
    name: str | None
    reading: Reading
    warnings: tuple[Notice, ...]
    timed: bool
    remembered: dict[str, Any] = field(default_factory=dict)
    covariates: Covariates | None = None
