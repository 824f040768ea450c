"""A labelled matrix time series: its times, how it grows and how it is written out."""

from app.series.appending import append
from app.series.errors import ReadError, TooLarge
from app.series.export import long_csv
from app.series.series import Axes, Series
from app.series.timeline import Timeline
from app.series.zones import wall_clock

__all__ = [
    "Axes",
    "ReadError",
    "Series",
    "Timeline",
    "TooLarge",
    "append",
    "long_csv",
    "wall_clock",
]
