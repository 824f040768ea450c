"""The real series that benchmarks and tests read. They are not part of the repository."""

import json
import os
from pathlib import Path
from typing import Any

import numpy as np

from core.common import Array


def folder() -> Path:
    """`KRONCAST_TEST_DATA`, or else `shared/data` beside the checkout."""
    beside = Path(__file__).resolve().parents[2] / "shared" / "data"
    return Path(os.environ.get("KRONCAST_TEST_DATA", beside))


def absence() -> str | None:
    """Why the real series cannot be read, or None when they can."""
    if folder().is_dir():
        return None
    return "the real data sets are absent; set KRONCAST_TEST_DATA to their folder"


def load(name: str) -> Array:
    """The series `name`, shaped (T, p1, p2), with NaN where a value is missing."""
    with np.load(folder() / f"{name}.npz") as archive:
        return np.asarray(archive["values"], dtype=np.float64)


def fields(name: str) -> dict[str, Any]:
    """Every array that is stored with the series `name`."""
    with np.load(folder() / f"{name}.npz") as archive:
        return {**archive, "values": np.asarray(archive["values"], dtype=np.float64)}


def published(collection: str) -> dict[str, Any]:
    """The origins and the peers' scores of each series in "panels" or "leaderboards"."""
    return dict(json.loads((folder() / collection / "scores.json").read_text()))
