"""Forecasts of sums, along the sides of the grid whose cells seem to share a unit."""

from dataclasses import dataclass

import numpy as np

import core
from app.reports import wording
from app.reports.drawing.charts import Chart
from app.reports.drawing.numbers import number
from app.reports.sections import forecast
from app.reports.subject import Subject
from core.common import Array, cells
from core.model.joint import checked_axes, summed

_CHARTS = 3
# A few labels whose sizes differ this much are taken for different measures.
_FEW_LABELS, _UNLIKE = 20, 100
_MOST_CELLS_FOR_PARTS = 2_000


@dataclass(frozen=True)
class Total:
    labels: list[str]
    chart: Chart
    next_step: tuple[str, str, str]
    all_steps: tuple[str, str, str]
    """Each is a forecast and the bounds of its narrower interval."""


def show(subject: Subject, outlook: forecast.Outlook | str) -> list[Total]:
    """The grand total and the largest rows; or the largest sums along the one side that adds up."""
    if isinstance(outlook, str) or not (sides := _sides_that_add_up(subject)):
        return []
    try:
        totals = _totals(subject, outlook, sides)
        if len(sides) == 2 and np.prod(subject.model.shape) <= _MOST_CELLS_FOR_PARTS:
            totals += _totals(subject, outlook, ["columns"])
    except core.InputError:  # The sums overflow.
        return []
    return totals[:_CHARTS]


def _sides_that_add_up(subject: Subject) -> list[str]:
    """Amounts are never negative and have no ceiling, and a total among them would count twice."""
    values, bounds, dataset = subject.recent.values, subject.job.spec.bounds, subject.dataset
    has_total = any(warning.code == "suspected_total" for warning in dataset.warnings)
    if np.mean(values < 0) > 0.001 or (bounds and bounds.upper is not None) or has_total:
        return []
    usual = cells.mean(values)
    sides = []
    for side, largest in (("rows", usual.max(axis=1)), ("columns", usual.max(axis=0))):
        sizes = largest[largest > 0]
        measures = side == "columns" and dataset.reading.layout == "panel"
        alike = len(sizes) > _FEW_LABELS or (len(sizes) > 1 and sizes.max() < _UNLIKE * sizes.min())
        if alike and not measures:
            sides.append(side)
    return sides


def _totals(subject: Subject, outlook: forecast.Outlook, sides: list[str]) -> list[Total]:
    horizon, axes, recent = len(outlook.times), checked_axes(sides), subject.recent
    by_step = forecast.from_latest(subject, horizon, sides)
    whole = forecast.from_latest(subject, horizon, [*sides, "time"])
    # A cell adds nothing before its first value, but a later gap leaves the sum unknown.
    started = np.logical_or.accumulate(~np.isnan(recent.values))
    history = np.where(started, recent.values, 0.0).sum(axis=axes, keepdims=True)
    history = np.where(np.isnan(summed(recent.values, axes)), np.nan, history)[
        horizon - len(outlook.axis) :
    ]
    sizes, totals = whole.mean[0], []
    for place in np.argsort(-sizes, axis=None)[: min(_CHARTS, np.isfinite(sizes).sum())]:
        i, j = divmod(int(place), sizes.shape[1])
        chart, next_step, _ = forecast.fan(subject, history, by_step, (i, j), outlook.axis)
        narrow = whole.intervals[0]
        figures = _figures(*(part[0, i, j] for part in (whole.mean, narrow.lower, narrow.upper)))
        totals.append(Total(_labels(subject, sides, sizes, i, j), chart, next_step, figures))
    return totals


def _figures(value: float, lower: float, upper: float) -> tuple[str, str, str]:
    resolution = (upper - lower) / 10
    return number(value, resolution), number(lower, resolution), number(upper, resolution)


def _labels(subject: Subject, sides: list[str], sums: Array, i: int, j: int) -> list[str]:
    if sums.size == 1:
        return ["All cells"]
    own = wording.cell(subject.recent, i, j)[0 if sides == ["columns"] else -1]
    return [own, f"all {sides[0]}"]
