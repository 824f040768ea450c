"""What screening finds in a series."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

Kind = Literal[
    "spike",
    "shock",
    "latest_value",
    "incomplete_step",
    "level_shift",
    "not_launched",
    "paused",
    "discontinued",
    "closed",
    "short_history",
]

_MOST_CELLS = 3


@dataclass(frozen=True)
class Finding:
    """One kind of trouble, over the same time steps in one or more cells.

    Parameters
    ----------
    kind : str
        "spike", "shock" (several steps that passed), "latest_value" (a spike or the start of a
        break), "incomplete_step", "level_shift", "not_launched", "paused", "discontinued",
        "closed" (at the same points of every season) or "short_history".
    start, stop : int
        The steps `start` to `stop − 1`, counted from the first training step.
    cells : tuple of (int, int)
        The row and column of each cell, from 0.
    value : float, default None
        The observation, where the finding is a single one.
    """

    kind: Kind
    start: int
    stop: int
    cells: tuple[tuple[int, int], ...]
    value: float | None = None

    def text(
        self,
        rows: Sequence[str] | None = None,
        columns: Sequence[str] | None = None,
        time: Callable[[int], str] | None = None,
    ) -> str:
        """Names the cells and the time for a person.

        Parameters
        ----------
        rows, columns : sequence of str, default None
            The series' labels. Without them, cells are named by position.
        time : callable, default None
            Gives the time of a step. Without it, steps are named by position.

        Returns
        -------
        str
            Such as "north × tea at 2024-03-01 (1,250)".
        """
        names = [
            f"{rows[row] if rows else f'row {row}'} × "
            f"{columns[column] if columns else f'column {column}'}"
            for row, column in self.cells[:_MOST_CELLS]
        ]
        more = len(self.cells) - len(names)
        where = ", ".join(names) + (f" and {more:,} more cell{'s' * (more > 1)}" if more else "")
        time = time or "step {}".format
        when = f"from {time(self.start)} to {time(self.stop - 1)}"
        if self.stop - self.start == 1:
            when = f"at {time(self.start)}"
        return f"{where} {when}" + ("" if self.value is None else f" ({self.value:,.6g})")
