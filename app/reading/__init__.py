"""Reads the files that people have into series: first the format, then the layout and the times."""

from app.reading.formats.nesting import check_json_depth
from app.reading.options import ReadLimits, ReadOptions
from app.reading.reader import read, read_span, read_time, read_times
from app.reading.remembering import remembered_after
from app.reading.upload import Reading, Upload
from app.series import ReadError, TooLarge

__all__ = [
    "ReadError",
    "ReadLimits",
    "ReadOptions",
    "Reading",
    "TooLarge",
    "Upload",
    "check_json_depth",
    "read",
    "read_span",
    "read_time",
    "read_times",
    "remembered_after",
]
