"""The figures that results draw."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from kroncast_client._results.base import Array, TimeLabel, format_times
from kroncast_client._results.drawing import (
    format_time_axis,
    heat_map,
    new_figure,
    set_labels,
    set_title,
    tidy,
    truncate,
)
from kroncast_client._results.plot_data import Cells, Matrix, PlotData
from kroncast_client._results.scores import METRICS, Score

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MAX_MARKERS = 24
_MAX_PATHS = 30
_MAX_TITLE_LENGTH = 26


def series(data: PlotData, cells: Cells | None) -> "Figure":
    places = data.sample_cells() if cells is None else data.find(cells)
    title = f"At {format_times(data.times)[-1]}"
    figure, charts = _map_and_charts(data, places, data.values[-1], title)
    for axes, place in zip(charts, places, strict=True):
        _line_chart(axes, data, place)
    return figure


def impulse_response(data: PlotData, cells: Cells | None, shock: str) -> "Figure":
    places = data.largest_cells() if cells is None else data.find(cells)
    title = f"Sum of steps 1 to {data.times[-1]} after a shock to\n{shock[:50]}"
    total = data.values[1:].sum(axis=0)
    figure, charts = _map_and_charts(data, places, total, title, signed=True)
    for axes, place in zip(charts, places, strict=True):
        axes.axhline(0, color="0.7", linewidth=0.8)
        for band in data.bands:
            lower, upper = (bound[:, place[0], place[1]] for bound in (band.lower, band.upper))
            axes.fill_between(_x(data.times), lower, upper, color="C0", alpha=0.2, linewidth=0)
        _line_chart(axes, data, place)
    figure.supxlabel("steps after the shock", x=0.72, fontsize="small")
    return figure


def forecast(data: PlotData, cells: Cells | None, history: PlotData | None) -> "Figure":
    places = data.sample_cells() if cells is None else data.find(cells)
    first = int((~np.isnan(data.values)).any(axis=(1, 2)).argmax())  # Closed hours have none.
    title = f"Forecast for {format_times(data.times)[first]}"
    quantiles = truncate(f"quantiles {', '.join(f'{q:g}' for q, _ in data.quantiles)}")
    if history:
        history, data = history.leading_to(data)
    figure, charts = _map_and_charts(data, places, data.values[first], title)
    for axes, (row, column) in zip(charts, places, strict=True):
        if history:
            _line_chart(axes, history, (row, column), color="0.25", label="observed", marker="")
        for depth, band in enumerate(sorted(data.bands, key=lambda band: -band.level), 1):
            shade: dict[str, Any] = {"color": "C0", "alpha": 0.1 + 0.3 * depth / len(data.bands)}
            bounds = (band.lower[:, row, column], band.upper[:, row, column])
            # A single step has no area to fill.
            draw, width = (axes.fill_between, 0) if len(data.times) > 1 else (axes.vlines, 9)
            draw(_x(data.times), *bounds, label=f"{band.level:.15g}%", linewidth=width, **shade)
        if data.samples is not None:
            paths = data.samples[:_MAX_PATHS, :, row, column].T
            style = ".-" if len(data.times) == 1 else "-"
            axes.plot(_x(data.times), paths, style, color="C0", alpha=0.25, linewidth=0.6)
        for number, (_, values) in enumerate(data.quantiles):
            dotted: dict[str, Any] = {
                "color": "C1",
                "linestyle": ":",
                "label": None if number else quantiles,
            }
            _line_chart(axes, replace(data, values=values), (row, column), **dotted)
        _line_chart(axes, data, (row, column), color="C0", label="forecast")
        if len(data.times) == 1 and not history:
            axes.set_xticks(_x(data.times), format_times(data.times))
    if charts:
        entries = charts[0].get_legend_handles_labels()
        figure.legend(*entries, loc="outside lower right", ncols=6, frameon=False, fontsize="small")
    return figure


def matrices(chosen: Sequence[Matrix], total: int) -> "Figure":
    across = 2 if len(chosen) <= 4 else 4
    down = math.ceil(max(len(chosen), 1) / across)
    figure = new_figure(5 * across, 4.3 * down)
    for place, matrix in enumerate(chosen, 1):
        axes, zero = figure.add_subplot(down, across, place), matrix.values == 0
        shown = np.where(zero, np.nan, matrix.values)
        heat_map(axes, shown, matrix.rows, matrix.columns, signed=True)
        if matrix.significant is not None:
            down_at, across_at = np.nonzero(matrix.significant)
            size = min(12, 2000 / matrix.values.size)
            axes.scatter(across_at, down_at, size, "black", edgecolors="white", linewidths=0.4)
        zeros = f": {zero.mean():.0%} zeros (grey)" if zero.any() else ""
        term = "" if matrix.name == "D" else f" of term {matrix.term}"
        set_title(axes, f"{matrix.name}{term}, lag {matrix.lag}{zeros}")
    if len(chosen) < total:
        figure.suptitle(f"The largest terms: {len(chosen)} of the model's {total} matrices")
    elif not chosen:
        figure.suptitle("The model has no terms: it forecasts by its preprocessing alone")
    return figure


def scores(all_scores: Sequence[Score], metric: str) -> "Figure":
    if metric not in METRICS:
        raise ValueError(f"`metric` is {metric!r}. Give one of {', '.join(METRICS)}.")
    ranked = sorted(all_scores, key=lambda score: np.nan_to_num(getattr(score, metric), nan=np.inf))
    several = any(len(score.by_horizon) > 1 for score in ranked)
    figure = new_figure(10 if several else 6, max(3.5, 0.3 * len(ranked) + 1))
    bars = figure.add_subplot(1, 1 + several, 1)
    colours = [f"C{i}" for i in range(len(ranked))]
    lengths = [getattr(score, metric) for score in ranked]
    names, title = [score.name for score in ranked], f"{metric.upper()} (lower is better)"
    _bars(bars, names, lengths, colours if several else ["C0"], title)
    if several:
        lines = figure.add_subplot(1, 2, 2)
        for score, colour in zip(ranked, colours, strict=True):
            ahead = {each.horizon: getattr(each, metric) for each in score.by_horizon}
            lines.plot(list(ahead), list(ahead.values()), ".-", color=colour)
        set_title(lines, "By steps ahead")
        format_time_axis(lines, [1])
    return figure


def performance(expected: float, overall: float, cells: Sequence[tuple[str, float]]) -> "Figure":
    names, lengths = zip(("expected", expected), ("all cells", overall), *cells, strict=True)
    figure = new_figure(6, 3.5)
    colours = ["0.7", "C0", *["C1"] * len(cells)]
    _bars(figure.add_subplot(), names, lengths, colours, "RMSSE since training (lower is better)")
    return figure


def _bars(
    axes: "Axes", names: Sequence[str], lengths: Sequence[float], colours: list[str], title: str
) -> None:
    drawn = axes.barh(range(len(names)), lengths, color=colours)
    axes.bar_label(drawn, fmt="%#.4g", padding=3, fontsize="small")
    axes.margins(x=0.15)
    axes.invert_yaxis()
    set_labels(axes.yaxis, names, limit=len(names))
    set_title(axes, title)
    tidy(axes)


def _map_and_charts(
    data: PlotData, places: list[tuple[int, int]], shown: Array, title: str, *, signed: bool = False
) -> tuple["Figure", list["Axes"]]:
    """A heat map with the chosen cells marked, and beside it an empty chart for each of them."""
    across = 1 if len(places) <= 3 else 2
    down = math.ceil(max(len(places), 1) / across)
    figure = new_figure(12, max(4.5, 1.9 * down))
    halves = figure.add_gridspec(1, 2, width_ratios=(4, 5))
    axes, right = figure.add_subplot(halves[0]), halves[1].subgridspec(down, across)
    heat_map(axes, shown, data.rows, data.columns, signed=signed)
    set_title(axes, title)
    charts = []
    for number, (row, column) in enumerate(places, 1):
        disc = {"boxstyle": "circle,pad=0.2", "facecolor": "white", "linewidth": 0.5}
        axes.text(column, row, str(number), ha="center", va="center", size="x-small", bbox=disc)
        charts.append(figure.add_subplot(right[number - 1]))
        labels = truncate(data.rows[row]), truncate(data.columns[column])
        separator = ",\n" if sum(map(len, labels)) > _MAX_TITLE_LENGTH else ", "
        set_title(charts[-1], f"({number}) {separator.join(labels)}")
    return figure, charts


def _line_chart(axes: "Axes", data: PlotData, place: tuple[int, int], **style: Any) -> None:
    marker = "." if len(data.times) <= _MAX_MARKERS else ""
    style.setdefault("marker", marker)
    axes.plot(_x(data.times), data.values[:, place[0], place[1]], linewidth=1.2, **style)
    format_time_axis(axes, data.times)


def _x(times: Sequence[TimeLabel]) -> Any:
    return [time.removesuffix("T00:00:00") if isinstance(time, str) else time for time in times]
