"""The fits that have a target time, and their baselines."""

import time
import tracemalloc
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from benchmarks import data, units
from benchmarks.speed import baselines
from core.common import Array
from core.estimators import ALS, Banded, Sparse
from core.estimators.base import Estimator
from core.simulation import simulate_banded

ESTIMATORS: dict[str, type[Estimator]] = {"als": ALS, "banded": Banded, "sparse": Sparse}

_BASELINES: dict[str, tuple[str, Callable[[Array], tuple[Array, Array]]]] = {
    "als": ("NumPy loop over time", baselines.textbook_als),
    "banded": ("NumPy loop over time", baselines.textbook_banded),
    "sparse": ("KSC on `lars_path_gram`", baselines.lars_ksc),
}


@dataclass(frozen=True, eq=False)
class Case:
    """A method on a series, and the most units that its estimator and `core.fit` should take."""

    name: str
    series: Array
    method: str
    target: float
    whole_target: float | None = None

    def __str__(self) -> str:
        return f"{self.name}, `{self.method}`"


@dataclass(frozen=True)
class Timing:
    case: Case
    fit: Estimator
    seconds: float
    peak_bytes: int


def available() -> list[Case]:
    """Wind's first 400 steps, if it is at hand, and simulated banded series of 1000 steps."""
    targets = {
        "wind": {"als": 0.15, "banded": 0.25, "sparse": 0.8},
        "50 × 50": {"als": 1.5, "banded": 2.5, "sparse": 15.0},
        "100 × 100": {"als": 10.0},
    }
    whole = {
        "wind": {"als": 0.15, "banded": 0.18, "sparse": 0.3},
        "50 × 50": {"als": 1.8, "banded": 2.7, "sparse": 5.0},
    }
    series = {} if data.absence() else {"wind": data.load("wind")[:400]}
    series |= {f"{p} × {p}": simulate_banded((1000, p, p)).series for p in (50, 100)}
    return [
        Case(name, values, method, target, whole.get(name, {}).get(method))
        for name, values in series.items()
        for method, target in targets[name].items()
    ]


def peak_bytes(method: str, series: Array) -> int:
    """The most memory that the arrays of a fit take at once, the series included."""
    tracemalloc.start()
    try:
        ESTIMATORS[method]().fit(series)
        return tracemalloc.get_traced_memory()[1] + series.nbytes
    finally:
        tracemalloc.stop()


def measure(case: Case) -> Timing:
    fit = ESTIMATORS[case.method]()
    seconds = units.best_seconds(partial(fit.fit, case.series))
    return Timing(case, fit, seconds, peak_bytes(case.method, case.series))


def targets_table(timings: Sequence[Timing], unit: float) -> str:
    return units.table(
        ["case", "seconds", "units", "target", "", "peak of arrays, MB"],
        [
            [
                timing.case,
                f"{timing.seconds:.3f}",
                f"{timing.seconds / unit:.2f}",
                f"{timing.case.target:g}",
                units.verdict(
                    timing.fit.converged_ and timing.seconds <= timing.case.target * unit
                ),
                f"{timing.peak_bytes / 1e6:.0f}",
            ]
            for timing in timings
        ],
    )


def baselines_table(timings: Sequence[Timing], unit: float) -> str:
    rows: list[list[object]] = []
    for timing in timings:
        case, fit = timing.case, timing.fit
        name, baseline = _BASELINES[case.method]
        began = time.perf_counter()
        a, b = baseline(case.series)
        seconds = time.perf_counter() - began
        gap = max(np.abs(a - fit.A_).max(), np.abs(b - fit.B_).max())
        rows.append([case, name, *_compared(seconds, timing, unit), f"{gap:.0e}"])
        if case.method == "als" and len(case.series) > case.series[0].size + 1:
            seconds = units.best_seconds(partial(baselines.flat_var, case.series))
            rows.append(
                [case, "statsmodels VAR", *_compared(seconds, timing, unit), "another model"]
            )
    header = ["case", "baseline", "units", "times our time", "largest difference in A or B"]
    note = "VAR is left out where a series has fewer time steps than cells."
    return f"{units.table(header, rows)}\n\n{note}"


def _compared(seconds: float, ours: Timing, unit: float) -> tuple[str, str]:
    return f"{seconds / unit:.2f}", f"{seconds / ours.seconds:.1f}"
