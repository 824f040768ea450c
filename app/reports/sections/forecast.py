"""The forecast from the dataset's latest observations, as maps and as fan charts."""

from dataclasses import dataclass

import numpy as np

import core
from app.reports import wording
from app.reports.drawing import axes
from app.reports.drawing.canvas import THIRD, text_width
from app.reports.drawing.charts import Chart
from app.reports.drawing.colours import around_zero, for_levels
from app.reports.drawing.heatmaps import HeatMap
from app.reports.drawing.numbers import number
from app.reports.subject import Subject
from app.series import ReadError
from core.base import Array

_LEVELS = (80, 95)
_HORIZONS = (12, 24)
_MOST_FORECAST_VALUES = 2_000_000
_FANS = 6
_SHOWN_STEPS = 48
# A fan chart's axis reaches at most this many times the history's range beyond it.
_REACH = 3


@dataclass(frozen=True)
class Fan:
    row: str
    column: str
    chart: Chart
    next_step: tuple[str, str, str]
    """The forecast, and the bounds of its narrower interval."""
    runs_off: bool


@dataclass(frozen=True)
class Outlook:
    latest: str
    times: list[str]
    levels: HeatMap
    changes: HeatMap
    fans: list[Fan]
    notices: tuple[core.Notice, ...]


def look_ahead(subject: Subject) -> Outlook | str:
    """The outlook, or why there is none."""
    recent, horizon = subject.recent, _horizon(subject)
    while True:
        try:
            origin = subject.dataset.shape[0]
            forecast = subject.model.forecast(recent.values, horizon, _LEVELS, origin)
            future = recent.timeline.future(horizon)
            break
        except (core.InputError, ReadError) as error:
            # The numbers or the dates overflow, which they may not do so soon.
            if not (horizon := horizon // 2):
                return str(error)
    history = recent.values[-_SHOWN_STEPS:]
    labels = recent.timeline[-len(history) :].labels() + future.labels()
    times = wording.times(labels, future.frequency)
    first = forecast.mean[0]
    # What rounding alone leaves is no change.
    change = np.where(np.isclose(first, history[-1], rtol=1e-11, atol=0), 0, first - history[-1])
    levels = HeatMap(first, recent.rows, recent.columns, for_levels(first))
    fans = []
    for index, (i, j) in enumerate(_telling_cells(history, first), start=1):
        levels.point_out(i, j, str(index))
        bands = [(band.lower[:, i, j], band.upper[:, i, j]) for band in forecast.intervals]
        drawn = _fan(history[:, i, j], forecast.mean[:, i, j], bands, times)
        fans.append(Fan(recent.rows[i], recent.columns[j], *drawn))
    changes = HeatMap(change, recent.rows, recent.columns, around_zero(change))
    return Outlook(times[-horizon - 1], times[-horizon:], levels, changes, fans, forecast.notices)


def _horizon(subject: Subject) -> int:
    """About a season, unless the series is short or the grid is huge."""
    steps, rows, columns = subject.dataset.shape
    season = int(np.clip(subject.result.season_length or 1, *_HORIZONS))
    return max(1, min(season, steps // 3, _MOST_FORECAST_VALUES // (rows * columns)))


def _telling_cells(history: Array, first: Array) -> list[tuple[int, int]]:
    """From the highest forecast to the lowest in even strides, among cells with a past to show."""
    usable, seen = ~np.isnan(first), (~np.isnan(history)).sum(axis=0)
    for wanted in (seen > 0, 2 * seen >= len(history), (np.diff(history, axis=0) > 0).any(axis=0)):
        if (usable & wanted).sum() >= min(_FANS, usable.sum()):
            usable &= wanted
    ranked = np.argwhere(usable)[np.argsort(-first[usable], kind="stable")]
    picks = np.linspace(0, len(ranked) - 1, min(_FANS, len(ranked))).round().astype(int)
    return [(i, j) for i, j in ranked[picks].tolist()]


def _fan(
    history: Array, mean: Array, bands: list[tuple[Array, Array]], times: list[str]
) -> tuple[Chart, tuple[str, str, str], bool]:
    past, ahead = np.arange(1 - len(history), 1), np.arange(len(mean) + 1)
    lower, upper = bands[0][0][0], bands[0][1][0]
    low, high = axes.extent([*history, lower, upper])
    reach = _REACH * (high - low)
    drawn = np.concatenate([history, mean, *bands[-1]])
    y = axes.linear(drawn.clip(low - reach, high + reach))
    ticks = {float(past[0]): times[0], 0.0: times[len(past) - 1]}
    if text_width(times[0]) * 2 > THIRD * len(past) / len(times):
        del ticks[past[0]]
    chart = Chart(axes.Axis(past[0] - 0.5, ahead[-1] + 0.7, ticks), y, THIRD, 150)
    start = history[-1:]
    for style, bounds in zip(("wide", "narrow"), reversed(bands), strict=True):
        chart.band(ahead, *(np.concatenate([start, side]) for side in bounds), f"band {style}")
    chart.mark(0)
    chart.line(past, history, "observed")
    chart.line(ahead, np.concatenate([start, mean]), "main")
    chart.dots([1], mean[:1], "main")
    resolution = (upper - lower) / 10
    value, least, most = (number(each, resolution) for each in (mean[0], lower, upper))
    return chart, (value, least, most), bool(mean.min() < y.low or mean.max() > y.high)
