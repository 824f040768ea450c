"""The links between rows, and between columns, that are more than chance."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from app.reports.subject import Subject
from core import StandardErrors

_MOST_LISTED = 10
_Z_95 = 1.96


@dataclass(frozen=True)
class Link:
    leader: str
    follower: str
    matrix: str
    lag: int
    estimate: float
    error: float
    direction: int
    """1 if the follower moves with the leader, −1 if against it, 0 if that varies by cell."""

    @property
    def bounds(self) -> tuple[float, float]:
        return self.estimate - _Z_95 * self.error, self.estimate + _Z_95 * self.error


@dataclass(frozen=True)
class Links:
    strongest: list[Link]
    found: int
    possible: int


def show(subject: Subject) -> Links | None:
    """None if the model has no standard errors."""
    terms, recent = subject.model.standard_errors, subject.recent
    if not terms:
        return None
    links = [
        link
        for term in terms
        for matrix, labels in (("A", recent.rows), ("B", recent.columns))
        for link in _strongest(term, matrix, labels)
    ]
    links.sort(key=lambda link: -abs(link.estimate) / link.error)
    marks = [side for term in terms for side in (term.A_significant, term.B_significant)]
    found = sum(int(side.sum() - side.trace()) for side in marks)
    return Links(links[:_MOST_LISTED], found, sum(side.size - len(side) for side in marks))


def _strongest(term: StandardErrors, matrix: str, labels: Sequence[str]) -> Iterator[Link]:
    values, errors, marks, other = (
        (term.A, term.A_se, term.A_significant, term.B)
        if matrix == "A"
        else (term.B, term.B_se, term.B_significant, term.A)
    )
    # Within a column, a row acts on another by A's entry times that column's diagonal entry of B.
    signs = np.sign(other.diagonal())
    sign = signs[0] if (signs == signs[0]).all() else 0
    places = np.nonzero(marks & ~np.eye(len(values), dtype=bool))
    ranked = np.argsort(-np.abs(values[places]) / errors[places])[:_MOST_LISTED]
    for i, k in np.transpose(places)[ranked]:
        value, error = float(values[i, k]), float(errors[i, k])
        yield Link(labels[k], labels[i], matrix, term.lag, value, error, int(np.sign(sign * value)))
