"""What a check proposes when a reading makes no sense."""

from dataclasses import dataclass, field
from typing import Any

from app.reading.context import ReadContext
from app.reading.layout.roles.columns import Column, named_by
from app.reading.layout.roles.plan import Plan
from app.reading.layout.tables.table import Table
from core.common import Notice


@dataclass(frozen=True, eq=False)
class Candidate:
    """One reading of a table. It has no `plan` if the columns could not be given their roles."""

    table: Table
    columns: list[Column]
    plan: Plan | None
    context: ReadContext

    @property
    def free(self) -> list[Column]:
        """The columns whose role is open to doubt: no option names them, and none is set aside."""
        roles = ("time", "row", "column", "value")
        named = {c for role in roles for c in named_by(role, self.columns, self.context)}
        return [c for c in self.columns if c not in named and c.index not in self.table.ignored]

    @property
    def labels(self) -> list[Column]:
        """The columns that the plan takes its row and column labels from."""
        sides = (self.plan.row, self.plan.column) if self.plan else ()
        return [self.columns[i] for key in sides if key is not None for i in key.sources]


@dataclass(frozen=True, eq=False)
class Revision:
    """The table and the further options to try next, and what to tell the caller of it."""

    table: Table
    warning: Notice | None = None
    options: dict[str, Any] = field(default_factory=dict)
