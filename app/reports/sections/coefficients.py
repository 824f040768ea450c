"""What the model learned: its leading terms in full, and all of them by lag."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from app.reports.drawing import axes
from app.reports.drawing.charts import Chart
from app.reports.drawing.colours import around_zero, for_levels
from app.reports.drawing.heatmaps import HeatMap
from app.reports.subject import Subject
from core import OwnLag, Term
from core.common import Array

_MOST_SHOWN = 3
_MOST_SHOWN_OF_AN_AVERAGE = 2
_NEGLIGIBLE = 0.15
"""A part with less than this share of the largest's strength is not worth a figure."""


@dataclass(frozen=True)
class Matrix:
    lag: int
    map: HeatMap
    zeros: float
    """Their share of the entries."""
    marked: bool = False
    """Whether the map has dots on significant entries."""


@dataclass(frozen=True)
class Coefficients:
    term_count: int
    """Of those that are not zero."""
    terms: list[tuple[Matrix | None, Matrix | None]]
    """A and B; None for the identity of a wide side."""
    strengths: Chart | None
    own_lags: Chart | None
    strongest_own: Matrix | None


def show(subject: Subject) -> Coefficients:
    model, rows, columns = subject.model, subject.recent.rows, subject.recent.columns
    live = [
        term for term in model.compact_terms if all(m.any() for m in (term.A, term.B) if m.size)
    ]
    lags = sorted({term.lag for term in live})
    strengths = {lag: strength([term for term in live if term.lag == lag]) for lag in lags}
    shown = _leading(live, averaged=subject.diagnostics["selection"] is not None)
    own_lags = [own for own in model.own_lags if own.D.any()]
    own = max(own_lags, key=_own_strength, default=None)
    if own and _own_strength(own) < _NEGLIGIBLE * max(strengths.values(), default=0):
        own, own_lags = None, []
    return Coefficients(
        len(live),
        [(_side(subject, term, "A"), _side(subject, term, "B")) for term in shown],
        _strengths_chart(strengths) if len(strengths) > 1 else None,
        _own_lags_chart(own_lags) if len(own_lags) > 1 else None,
        _matrix(own.lag, own.D, rows, columns) if own else None,
    )


def strength(terms: Sequence[Term]) -> float:
    """`‖Σ B ⊗ A‖_F / √cells`: how much the terms pass on of noise that has size 1."""
    square = sum(_overlap(s.A, t.A) * _overlap(s.B, t.B) for s, t in product(terms, repeat=2))
    return float(np.sqrt(max(square, 0)))


def _overlap(one: Array, other: Array) -> float:
    """Their inner product for each row. Empty matrices stand for the identity."""
    return float(np.vdot(one, other)) / len(one) if one.size else 1.0


def _own_strength(own: OwnLag) -> float:
    return float(np.sqrt(np.mean(own.D**2)))


def _leading(terms: Sequence[Term], *, averaged: bool) -> list[Term]:
    """The largest terms, one to a lag. An average also has slight ones, and repeats an A."""
    kept: list[Term] = []
    for term in sorted(terms, key=lambda term: -strength([term])):
        repeated = any(term.A.size > 1 and np.array_equal(term.A, other.A) for other in kept)
        slight = kept and strength([term]) < _NEGLIGIBLE * strength(kept[:1])
        if all(term.lag != other.lag for other in kept) and not (averaged and (repeated or slight)):
            kept.append(term)
    most = _MOST_SHOWN_OF_AN_AVERAGE if averaged else _MOST_SHOWN
    return sorted(kept[:most], key=lambda term: term.lag)


def _side(subject: Subject, term: Term, name: str) -> Matrix | None:
    """A or B, in the order that its bands follow, with its significant entries marked."""
    labels, learned = (
        (subject.recent.rows, subject.result.row_order)
        if name == "A"
        else (subject.recent.columns, subject.result.column_order)
    )
    places = {label: place for place, label in enumerate(labels)}
    order = [places[label] for label in learned or ()]
    grid = np.ix_(order, order) if order else ...
    matrix = _matrix(term.lag, getattr(term, name)[grid], learned or labels, learned or labels)
    for errors in subject.model.standard_errors:
        marks = getattr(errors, f"{name}_significant")[grid]
        if matrix and errors.lag == term.lag and marks.any():
            return replace(matrix, marked=matrix.map.mark(marks))
    return matrix


def _matrix(lag: int, values: Array, rows: Sequence[str], columns: Sequence[str]) -> Matrix | None:
    if not values.size:
        return None
    # Where all are positive and alike, a scale through zero would show them in one colour.
    alike = values.min() > values.max() / 2
    colours = for_levels(values) if alike else around_zero(values, even=True)
    return Matrix(lag, HeatMap(values, rows, columns, colours), float(np.mean(values == 0)))


def _strengths_chart(strengths: dict[int, float]) -> Chart:
    lags, sizes = list(strengths), list(strengths.values())
    chart = Chart(axes.ordinal(lags, "lag"), axes.linear([0, *sizes]))
    chart.bars(range(len(lags)), 0, sizes, "bar")
    return chart


def _own_lags_chart(own_lags: Sequence[OwnLag]) -> Chart:
    # A cell that has no coefficient at any lag was never observed, or never moved.
    active = np.any([own.D != 0 for own in own_lags], axis=0)
    lags = [own.lag for own in own_lags]
    spreads = np.array([np.quantile(own.D[active], [0.1, 0.5, 0.9]) for own in own_lags])
    low, median, high = spreads.T
    chart = Chart(axes.ordinal(lags, "lag"), axes.linear([0, *low, *high]))
    chart.bars(range(len(lags)), low, high, "narrow")
    chart.dots(range(len(lags)), median, "main")
    return chart
