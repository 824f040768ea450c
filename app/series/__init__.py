"""A labelled matrix time series: its times, how it grows and how it is written out."""

from app.series.appending import Extent, on_labels, place_steps
from app.series.errors import ReadError, TooLarge
from app.series.export import long_csv
from app.series.series import Axes, Series
from app.series.timeline import Timeline
from app.series.zones import wall_clock

__all__ = [
    "Axes",
    "Extent",
    "ReadError",
    "Series",
    "Timeline",
    "TooLarge",
    "long_csv",
    "on_labels",
    "place_steps",
    "wall_clock",
]
