"""A labelled matrix time series: its times, how it grows and how it is written out."""

from app.series.appending import Extent, on_labels, place_steps, place_times
from app.series.errors import ReadError, TooLarge
from app.series.export import long_csv
from app.series.series import Axes, Covariates, Series
from app.series.timeline import Timeline
from app.series.zones import wall_clock

__all__ = [
    "Axes",
    "Covariates",
    "Extent",
    "ReadError",
    "Series",
    "Timeline",
    "TooLarge",
    "long_csv",
    "on_labels",
    "place_steps",
    "place_times",
    "wall_clock",
]
