"""What `auto` costs on one thread: fits, wide panels and a forecast."""

import time
import tracemalloc

import numpy as np

import core
from benchmarks import data, units
from core.common import Array

# Each series' training steps, season, horizon and target in units.
FITS = {
    "wind": (400, 4, 1, 10),
    "taxi": (1176, 24, 1, 80),
    "leaderboards/car_parts": (39, 12, 12, 30),
}
WIDE = ((200, 13, 59), (200, 1, 767), (104, 1, 2000), (104, 1, 20_000))
WIDE_TARGET_BYTES = 2e9
FORECAST_TARGET_SECONDS = 0.005


def _counts(shape: tuple[int, int, int]) -> Array:
    rng = np.random.default_rng(0)
    season = 1 + 0.3 * np.sin(np.arange(shape[0]) * np.pi / 6)[:, None, None]
    return rng.poisson(rng.uniform(1, 50, shape[1:]) * season).astype(float)


def _fit_seconds(values: Array, season: int, horizon: int, repeats: int = 2) -> float:
    spec = core.FitSpec(season_length=season, horizon=horizon)
    return units.best_seconds(lambda: core.fit(values, spec), repeats)


def _peak_bytes(values: Array) -> int:
    tracemalloc.start()
    try:
        _fit_seconds(values, 12, 12, repeats=1)
        return tracemalloc.get_traced_memory()[1] + values.nbytes
    finally:
        tracemalloc.stop()


def _forecast_seconds(repeats: int = 3000) -> tuple[float, float]:
    """The least and the median processor time."""
    wind = data.load("wind")
    model = core.fit(wind[:400], core.FitSpec(season_length=4)).model
    seconds = []
    for _ in range(repeats):
        began = time.process_time()
        model.forecast(wind, levels=[95])
        seconds.append(time.process_time() - began)
    return min(seconds), float(np.median(seconds))


def report() -> str:
    core.warm_up()
    unit, rows = units.unit_seconds(), []
    with core.threads(1):
        for name, (steps, season, horizon, most) in FITS.items():
            cost = _fit_seconds(data.load(name)[:steps], season, horizon) / unit
            rows.append(
                [
                    f"fit of {name.rpartition('/')[2]}",
                    f"{cost:.1f} units",
                    f"≤ {most}: {units.verdict(cost <= most)}",
                ]
            )
        for shape in WIDE:
            cost = _fit_seconds(_counts(shape), 12, 12) / unit
            rows.append(
                [f"fit of {' × '.join(map('{:,}'.format, shape))}", f"{cost:.1f} units", ""]
            )
        peak, seconds = _peak_bytes(_counts(WIDE[-1])), _forecast_seconds()
    rows.append(
        [
            "its arrays at their peak",
            f"{peak / 1e6:.0f} MB",
            f"≤ 2 GB: {units.verdict(peak <= WIDE_TARGET_BYTES)}",
        ]
    )
    for name, each in zip(("at best", "median"), seconds, strict=True):
        fast = f"< 5 ms: {units.verdict(each < FORECAST_TARGET_SECONDS)}"
        rows.append([f"forecast of wind with an interval, {name}", f"{each * 1000:.1f} ms", fast])
    return f"Cost on one thread. One unit is {unit:.3f} s.\n\n" + units.table(
        ["", "cost", "target"], rows
    )
