"""The parts of plots. Users' labels are drawn as they are, never as mathtext or TeX."""

import math
from collections.abc import Sequence
from datetime import datetime
from typing import TYPE_CHECKING, Any

import numpy as np

from kroncast_client._results.base import Array, TimeLabel, import_optional

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}

_GREY = "0.82"
_MAX_TICKS = 20
_MAX_LABEL_LENGTH = 22


def new_figure(width: float, height: float) -> "Figure":
    """Known to pyplot, so that `plt.show()` and notebooks show it."""
    figure: Figure = import_optional("matplotlib.pyplot").figure(
        figsize=(width, height), layout="constrained"
    )
    return figure


def truncate(label: str) -> str:
    """Keeps both ends, since long labels often differ only at the last."""
    label, half = " ".join(label.split()), _MAX_LABEL_LENGTH // 2
    return label if len(label) <= _MAX_LABEL_LENGTH else f"{label[:half]}…{label[1 - half :]}"


def set_title(axes: "Axes", text: str) -> None:
    axes.set_title(text, fontsize="medium", loc="left", **LITERAL)


def set_labels(axis: "Axis", labels: Sequence[str], limit: int = _MAX_TICKS, **style: Any) -> None:
    places = range(0, len(labels), math.ceil(len(labels) / limit))
    axis.set_ticks(places, [truncate(labels[i]) for i in places], size="small", **LITERAL, **style)


def heat_map(
    axes: "Axes", values: Array, rows: list[str], columns: list[str], *, signed: bool = False
) -> None:
    """NaN is grey. A `signed` scale is white at zero."""
    colours = import_optional("matplotlib").colormaps["RdBu_r" if signed else "viridis"]
    reach = np.nanmax(np.abs(values), initial=0) or 1
    image = axes.imshow(
        values,
        cmap=colours.with_extremes(bad=_GREY),
        vmin=-reach if signed else None,
        vmax=reach if signed else None,
        aspect="auto",
        interpolation="nearest",
    )
    axes.figure.colorbar(image, ax=axes, pad=0.02).ax.tick_params(labelsize="small")
    set_labels(axes.yaxis, rows)
    crowded = min(len(columns), _MAX_TICKS) * max(map(len, columns)) > 30
    set_labels(axes.xaxis, columns, rotation=90 if crowded else 0)


def format_time_axis(axes: "Axes", times: Sequence[TimeLabel]) -> None:
    ticker, dates = import_optional("matplotlib.ticker"), import_optional("matplotlib.dates")
    if isinstance(times[0], datetime):
        locator = dates.AutoDateLocator(minticks=2, maxticks=6)
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
        axes.xaxis.get_offset_text().set_fontsize("small")
    else:
        whole = not isinstance(times[0], float)
        limit = 2 if isinstance(times[0], str) else 5
        axes.xaxis.set_major_locator(ticker.MaxNLocator(limit, integer=whole, min_n_ticks=1))
    tidy(axes)


def tidy(axes: "Axes") -> None:
    axes.tick_params(labelsize="small")
    axes.spines[["top", "right"]].set_visible(False)
