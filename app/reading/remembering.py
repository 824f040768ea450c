"""The reading options that a dataset remembers, and applies to its later observations."""

from collections.abc import Mapping
from typing import Any

from app.reading.options import ReadOptions
from app.series.zones import extend_changes

_OPTIONS = ("absent", "timezone", "drop", "frequency", "duplicates")


def with_remembered(options: ReadOptions, remembered: Mapping[str, Any]) -> ReadOptions:
    """The caller's options, and the dataset's in place of those that were not given."""
    given = options.model_dump(exclude_defaults=True)
    return options.model_copy(
        update={name: remembered[name] for name in remembered.keys() & _OPTIONS - given.keys()}
    )


def remembered_after(stored: Mapping[str, Any], new: Mapping[str, Any]) -> dict[str, Any]:
    """What a dataset remembers after further observations: its options, and any later offsets."""
    offsets = extend_changes(stored.get("utc_offsets", ()), new.get("utc_offsets", []))
    return {**stored, "utc_offsets": offsets} if offsets else dict(stored)
