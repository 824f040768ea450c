"""What the steps of one read share."""

from dataclasses import dataclass, field, replace
from typing import Any

from app.memory import require
from app.reading.options import ReadLimits, ReadOptions
from app.series import Axes, Timeline, TooLarge
from core import Covariate
from core.common import Array, Mask, Notice

_MOST_LISTED = 50
_FREE_FIELDS, _FIELDS_PER_FILLED = 2_000_000, 20
# The peak memory of a read, as measured, for each byte, field and value of the file.
_MEMORY_PER_BYTE, _MEMORY_PER_FIELD, _MEMORY_PER_VALUE = 3, 48, 24


@dataclass(frozen=True, eq=False)
class Draft:
    """Values of shape (T, p1, p2) at increasing times, with whichever labels the file has.

    A side is `invented` when it has one label that only names the values, such as "value".
    `absent` marks the values that a table has no line for, if there are any. The
    `covariates` have the same steps, and each side of theirs is that of the values or 1.
    """

    values: Array
    rows: list[str] | None
    columns: list[str] | None
    timeline: Timeline | None
    name: str | None = None
    invented: bool = False
    absent: Mask | None = None
    covariates: dict[str, Covariate] = field(default_factory=dict)


@dataclass(frozen=True)
class ReadContext:
    """The options and limits of one read, and the warnings and facts that its steps collect.

    `onto` has the labels and times of the dataset that the file is appended to, if any.
    `remembered` collects what a dataset keeps for reading its later observations. A file with
    `covariates_only` has no values.
    """

    options: ReadOptions = field(default_factory=ReadOptions)
    limits: ReadLimits = field(default_factory=ReadLimits)
    onto: Axes | None = None
    warnings: list[Notice] = field(default_factory=list)
    facts: dict[str, Any] = field(default_factory=dict)
    remembered: dict[str, Any] = field(default_factory=dict)
    covariates_only: bool = False

    def warn(self, code: str, message: str) -> None:
        self.warnings.append(Notice(code, message))

    def record(self, **facts: Any) -> None:
        """Keeps fields of the `Reading`."""
        for name, fact in facts.items():
            self.facts[name] = fact[:_MOST_LISTED] if isinstance(fact, list) else fact

    def scratch(self) -> "ReadContext":
        """A copy for trying out a reading, whose warnings and facts are kept apart."""
        return replace(self, warnings=[], facts=dict(self.facts), remembered=dict(self.remembered))

    def adopt(self, trial: "ReadContext") -> None:
        """Takes over what a reading collected in a `scratch` copy."""
        self.warnings.extend(trial.warnings)
        self.facts.update(trial.facts)
        self.remembered.update(trial.remembered)

    def count_skipped(self, lines: int) -> None:
        self.record(lines_skipped=self.facts.get("lines_skipped", 0) + lines)

    def check_bytes(self, size: int, what: str) -> None:
        if size > self.limits.max_bytes:
            raise TooLarge(
                f"{what} is larger than the limit of {self.limits.max_bytes:,} bytes. "
                "Send fewer time steps, and append the rest."
            )
        require("file", _MEMORY_PER_BYTE * size)

    def check_values(self, size: int, what: str) -> None:
        if size > self.limits.max_values:
            raise TooLarge(
                f"{what} has {size:,} values, and the limit is {self.limits.max_values:,}. "
                "Send fewer time steps, rows or columns."
            )
        require("values", _MEMORY_PER_VALUE * size)

    def check_fields(self, lines: int, width: int, filled: int | None = None) -> None:
        """A table is held as a full rectangle, however few of its cells are `filled`."""
        spans = f"The table spans {lines:,} lines of {width:,} fields"
        if lines * max(width, 4) > self.limits.max_fields:
            raise TooLarge(
                f"{spans}, too many for the limit of {self.limits.max_values:,} values. Remove "
                "stray cells and unused columns, or send fewer lines."
            )
        if filled is not None and lines * width > _FREE_FIELDS + _FIELDS_PER_FILLED * filled:
            raise TooLarge(f"{spans}, nearly all empty. Remove the stray cells beyond the data.")
        require("table", _MEMORY_PER_FIELD * lines * width)

    def check_grid(self, steps: int, rows: int, columns: int) -> None:
        for size, side in ((rows, "row"), (columns, "column")):
            if size > self.limits.max_labels:
                raise TooLarge(
                    f"The series would have {size:,} {side}s, and the limit is "
                    f"{self.limits.max_labels:,}. Send fewer, or say with `time`, `row` and "
                    "`column` what holds which."
                )
        grid = f"The grid of {steps:,} times × {rows:,} rows × {columns:,} columns"
        self.check_values(steps * rows * columns, grid)
