"""The demo's own series: temperatures on a grid, with weather that drifts from west to east."""

from typing import Any

import numpy as np

from core.common import Array

_LATITUDES, _LONGITUDES = range(54, 44, -1), range(10)
_STEPS, _SETTLING = 360, 40
_HOURS = 6
_DAY = np.array([-1.0, -1.5, 1.5, 1.0])


def simulated_weather() -> dict[str, Any]:
    """The body of an upload. Around its means, the series is `Y[t] = A Y[t-1] B' + E[t]`."""
    rows, columns = len(_LATITUDES), len(_LONGITUDES)
    spreading = _band(rows, {-1: 0.2, 0: 0.58, 1: 0.2})
    drifting = _band(columns, {-2: 0.2, -1: 0.55, 0: 0.22})
    noise = np.random.default_rng(0).normal(scale=0.5, size=(_SETTLING + _STEPS, rows, columns))
    # Neighbours share their surprises.
    near = {-1: 0.6, 0: 1.0, 1: 0.6}
    weather = _band(rows, near) @ noise @ _band(columns, near)
    for t in range(1, len(weather)):
        weather[t] += spreading @ weather[t - 1] @ drifting.T
    climate = np.linspace(13, 19, rows)[:, None] + np.resize(_DAY, _STEPS)[:, None, None]
    times = np.datetime64("2024-06-01T00:00") + np.arange(_STEPS) * np.timedelta64(_HOURS, "h")
    return {
        "name": "Simulated temperatures",
        "rows": [f"{latitude}°N" for latitude in _LATITUDES],
        "columns": [f"{longitude}°E" for longitude in _LONGITUDES],
        "times": times.astype(str).tolist(),
        "values": (climate + weather[_SETTLING:]).round(2).tolist(),
    }


def _band(size: int, diagonals: dict[int, float]) -> Array:
    return np.asarray(sum(weight * np.eye(size, k=k) for k, weight in diagonals.items()))
