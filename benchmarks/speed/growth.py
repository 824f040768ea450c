"""How time and memory go with the length of the series, the threads and the size of A and B."""

import multiprocessing
import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import units
from benchmarks.speed.cases import ESTIMATORS, peak_bytes
from core.common.parallel import threads
from core.estimators import warm_up
from core.simulation import simulate_banded

Shape = tuple[int, int, int]

_MOST_GROWTH = 12
_THREADED: list[tuple[Shape, str]] = [
    ((1000, 100, 100), "als"),
    ((1000, 100, 100), "banded"),
    ((1000, 50, 50), "sparse"),
]
_LARGE: list[tuple[Shape, str, float]] = [
    ((1000, 200, 200), "banded", 4 * 8 * 1000 * 200 * 200 + 400e6),
    ((1000, 500, 4), "banded", 1e9),
    ((1000, 500, 4), "sparse", 1e9),
]


def _name(shape: Shape, method: str) -> str:
    return f"{shape[1]} × {shape[2]} × {shape[0]}, `{method}`"


def length_table(shape: Shape = (1000, 50, 50)) -> str:
    long = simulate_banded((10 * shape[0], *shape[1:])).series
    both = (long[: shape[0]], long)
    rows = []
    for method, estimator in ESTIMATORS.items():
        seconds = [units.best_seconds(partial(estimator().fit, series), 2) for series in both]
        peaks = [peak_bytes(method, series) for series in both]
        growth = (seconds[1] / seconds[0], peaks[1] / peaks[0])
        met = units.verdict(max(growth) <= _MOST_GROWTH)
        rows.append([_name(shape, method), *(f"{g:.1f}" for g in growth), _MOST_GROWTH, met])
    return units.table(["from", "times the time", "times the memory", "limit", ""], rows)


def threads_table(cases: list[tuple[Shape, str]] = _THREADED) -> str:
    rows = []
    for shape, method in cases:
        series = simulate_banded(shape).series
        one, two = fits = [ESTIMATORS[method]() for _ in range(2)]
        seconds = []
        for count, fit in enumerate(fits, start=1):
            with threads(count):
                seconds.append(units.best_seconds(partial(fit.fit, series), 2))
        same = np.array_equal(one.A_, two.A_) and np.array_equal(one.B_, two.B_)
        times = [f"{value:.2f}" for value in (*seconds, seconds[0] / seconds[1])]
        rows.append([_name(shape, method), *times, "identical" if same else "**different**"])
    return units.table(["case", "one thread, s", "two threads, s", "speed-up", "estimates"], rows)


def memory_table(cases: list[tuple[Shape, str, float]] = _LARGE) -> str:
    rows = []
    for shape, method, limit in cases:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            seconds, peak = fresh.submit(_fit_alone, shape, method).result()
        sizes = [f"{size / 1e6:.0f}" for size in (8 * np.prod(shape), peak, limit)]
        rows.append([_name(shape, method), f"{seconds:.1f}", *sizes, units.verdict(peak <= limit)])
    return units.table(["case", "seconds", "data, MB", "peak of process, MB", "limit", ""], rows)


def _fit_alone(shape: Shape, method: str) -> tuple[float, int]:
    warm_up()
    series = simulate_banded(shape).series
    with threads(2):
        seconds = units.best_seconds(partial(ESTIMATORS[method]().fit, series), 1)
    return seconds, _peak_of_process()


def _peak_of_process() -> int:
    if sys.platform != "linux":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    # On Linux, getrusage would report the parent's peak if that was higher.
    status = Path("/proc/self/status").read_text()
    return 1024 * int(status.partition("VmHWM:")[2].split()[0])
