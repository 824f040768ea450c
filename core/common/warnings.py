"""The warnings that results carry."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from core.common.findings import Finding

_MOST_NAMED = 10
_MOST_FINDINGS = 5


@dataclass(frozen=True)
class Notice:
    """A warning about a result. It is returned with the result, never raised or printed.

    Parameters
    ----------
    code : str
        A stable name for programs to test, such as "explosive".
    message : str
        The cause and what to do about it. The wording may change between releases.
    rows, columns : tuple of int, default ()
        The positions, from 0, of the rows and columns that it concerns.
    findings : tuple of Finding, default ()
        For a warning from screening, the cells and time steps that it concerns.
    """

    code: str
    message: str
    rows: tuple[int, ...] = ()
    columns: tuple[int, ...] = ()
    findings: tuple[Finding, ...] = ()

    def text(
        self,
        rows: Sequence[str] | None = None,
        columns: Sequence[str] | None = None,
        time: Callable[[int], str] | None = None,
    ) -> str:
        """Writes the warning out for a person.

        Parameters
        ----------
        rows, columns : sequence of str, default None
            The series' labels. Without them, rows and columns are named by position.
        time : callable, default None
            Gives the time of a step. Without it, steps are named by position.

        Returns
        -------
        str
            The message, followed by the first few of its rows, columns and findings.
        """
        parts = [self.message]
        for title, positions, labels in (
            ("Rows", self.rows, rows),
            ("Columns", self.columns, columns),
        ):
            if positions:
                names = [labels[i] if labels else str(i) for i in positions[:_MOST_NAMED]]
                more = len(positions) - len(names)
                parts.append(f"{title}: {', '.join(names)}{f' and {more} more' if more else ''}.")
        if self.findings:
            named = [found.text(rows, columns, time) for found in self.findings[:_MOST_FINDINGS]]
            more = len(self.findings) - len(named)
            parts.append(f"Found: {'; '.join(named)}{f'; and {more:,} more' if more else ''}.")
        return " ".join(parts)


class HasWarnings:
    """Gives a result's `notices` the name that they have in the service and the SDK."""

    notices: tuple[Notice, ...]

    @property
    def warnings(self) -> tuple[Notice, ...]:
        """What is doubtful about this result; the same as `notices`."""
        return self.notices
