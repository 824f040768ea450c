"""The forecast from the dataset's latest observations, as maps and as fan charts."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

import core
from app.forecasts.options import Options
from app.forecasts.scenarios import known_for, refusal
from app.reports import wording
from app.reports.drawing import axes
from app.reports.drawing.canvas import THIRD
from app.reports.drawing.charts import Chart
from app.reports.drawing.colours import around_zero, for_levels
from app.reports.drawing.heatmaps import HeatMap
from app.reports.drawing.labels import text_width
from app.reports.drawing.numbers import number
from app.reports.sections import screening
from app.reports.subject import Subject
from app.series import ReadError
from core.common import Array, cells

_LEVELS = (80, 95)
_HORIZONS = (12, 24)
_LONGEST_HORIZON = 48
_MOST_PRODUCTS = 400_000_000
"""The multiplications of all the steps ahead; with intervals, a few seconds of work."""
_FANS = 6
_SHOWN_STEPS = 36
# A fan chart's axis reaches at most this many times the history's range beyond it.
_REACH, _EXPLOSIVE_REACH = 5, 1


@dataclass(frozen=True)
class Fan:
    labels: list[str]
    chart: Chart
    next_step: tuple[str, str, str]
    """The forecast, and the bounds of its narrower interval."""
    runs_off: bool
    """Whether the forecast or an interval goes beyond the chart's axis."""
    marked: bool
    """Whether it marks a finding of screening."""


@dataclass(frozen=True)
class Outlook:
    times: list[str]
    axis: list[str]
    """The times of a fan chart: those of its history, and then `times`."""
    mapped: int
    """The step that the maps show, from 0: the first at which any cell is open."""
    levels: HeatMap
    changes: HeatMap
    fans: list[Fan]
    warnings: tuple[core.Notice, ...]


def make_outlook(subject: Subject) -> Outlook | str:
    """The outlook, or why there is none."""
    recent, horizon = subject.recent, _horizon(subject)
    while True:
        try:
            forecast = from_latest(subject, horizon)
            future = recent.timeline.future(horizon)
            break
        except core.MissingCovariateError as error:
            if not (horizon := error.ahead - 1):
                return refusal(error, subject.current, recent.timeline.future(1)).detail
        except (core.InputError, ReadError) as error:
            # The numbers or the dates overflow, which they may not do so soon.
            if not (horizon := horizon // 2):
                return str(error)
    history = recent.values[-max(_SHOWN_STEPS, 2 * horizon) :]
    labels = recent.timeline[-len(history) :].labels() + future.labels()
    times = wording.times(labels, subject.dataset)
    mapped = int((~np.isnan(forecast.mean)).any(axis=(1, 2)).argmax())
    first, findings = forecast.mean[mapped], screening.all_findings(subject, forecast.notices)
    change = _change(history, first)
    levels = HeatMap(first, recent.rows, recent.columns, for_levels(first))
    fans, start = [], subject.current.data.steps - len(history)
    for index, (i, j) in enumerate(_representative_cells(history, first), start=1):
        levels.point_out(i, j, str(index))
        drawn = fan(subject, history, forecast, (i, j), times)
        marked = screening.mark(drawn[0], findings, (i, j), start, history[:, i, j])
        fans.append(Fan(wording.cell(recent, i, j), *drawn, marked))
    changes = HeatMap(change, recent.rows, recent.columns, around_zero(change))
    return Outlook(times[-horizon:], times, mapped, levels, changes, fans, forecast.notices)


def from_latest(subject: Subject, horizon: int, sum_over: Sequence[str] = ()) -> core.Forecast:
    history, origin = subject.recent.values, subject.current.data.steps
    known = known_for(subject.current, subject.recent.timeline, origin, horizon)
    return Options(horizon, _LEVELS, sum_over=tuple(sum_over)).forecast(
        subject.model, history, origin, known
    )


def _horizon(subject: Subject) -> int:
    """The model's horizon or about a season, unless the series is short or the grid is huge."""
    steps, rows, columns = subject.current.data.shape
    season = int(np.clip(subject.result.season_length or 1, *_HORIZONS))
    wanted = min(subject.job.spec.horizon or season, _LONGEST_HORIZON)
    # A product with only a few columns costs about as much as one with eight.
    mixed = sum(len(term.A) + len(term.B) for term in subject.model.compact_terms) or 1
    products = max(rows, 8) * max(columns, 8) * mixed
    return max(1, min(wanted, steps // 3, _MOST_PRODUCTS // products))


def _change(history: Array, first: Array) -> Array:
    """From each cell's latest value. What rounding alone leaves is no change."""
    latest = cells.latest(history)
    return np.where(np.isclose(first, latest, rtol=1e-11, atol=0), 0.0, first - latest)


def _representative_cells(history: Array, first: Array) -> list[tuple[int, int]]:
    """From the highest forecast to the lowest in even strides, among cells with a past to show."""
    usable, seen = ~np.isnan(first), (~np.isnan(history)).sum(axis=0)
    for wanted in (seen > 0, 2 * seen >= len(history), (np.diff(history, axis=0) > 0).any(axis=0)):
        if (usable & wanted).sum() >= min(_FANS, usable.sum()):
            usable &= wanted
    ranked = np.argwhere(usable)[np.argsort(-first[usable], kind="stable")]
    picks = np.linspace(0, len(ranked) - 1, min(_FANS, len(ranked))).round().astype(int)
    return [(i, j) for i, j in ranked[picks].tolist()]


def fan(
    subject: Subject, grids: Array, forecast: core.Forecast, cell: tuple[int, int], times: list[str]
) -> tuple[Chart, tuple[str, str, str], bool]:
    """A cell's chart, from the observed `grids` on; with `Fan.next_step` and `Fan.runs_off`."""
    history, mean = grids[:, *cell], forecast.mean[:, *cell]
    bands = [(band.lower[:, *cell], band.upper[:, *cell]) for band in forecast.intervals]
    past, ahead = np.arange(1 - len(history), 1), np.arange(len(mean) + 1)
    opening = int(np.isnan(mean).argmin())
    lower, upper = bands[0][0][opening], bands[0][1][opening]
    low, high = axes.extent([*history, lower, upper])
    reach = (high - low) * (_REACH if subject.model.stable else _EXPLOSIVE_REACH)
    drawn = np.concatenate([history, mean, *bands[-1]])
    y = axes.linear(drawn.clip(low - reach, high + reach))
    ticks = {float(past[0]): times[0], 0.0: times[len(past) - 1]}
    # The other axis may take a third of the width for its own labels.
    if 1.25 * text_width(times[0]) > 2 / 3 * THIRD * (len(past) - 1) / len(times):
        del ticks[past[0]]
    chart = Chart(axes.Axis(past[0] - 0.5, ahead[-1] + 0.7, ticks), y, THIRD, 150)
    start, inside = history[-1:], ~((mean < y.low) | (mean > y.high))
    # The first step outside shows where the forecast goes; later ones would only scribble.
    shown = np.concatenate([[True, True], np.logical_and.accumulate(inside)[:-1]])
    for style, bounds in zip(("wide", "narrow"), reversed(bands), strict=True):
        below, above = (np.concatenate([start, side])[shown] for side in bounds)
        chart.band(ahead[shown], below, above, style)
    chart.mark(0)
    chart.line(past, history, "observed")
    chart.line(ahead[shown], np.concatenate([start, mean])[shown], "main")
    chart.dots([1 + opening], mean[[opening]], "main")
    resolution = max((upper - lower) / 10, (y.high - y.low) / 500)
    value, least, most = (number(each, resolution) for each in (mean[opening], lower, upper))
    return chart, (value, least, most), bool(((drawn < y.low) | (drawn > y.high)).any())
