"""How often screening raises a false alarm, and how often it finds a slipped decimal."""

from collections.abc import Callable

import numpy as np

from benchmarks import units
from core.common import Array
from core.preprocessing.screening.screen import Screen

SHAPE = (120, 6, 5)
TRAINED = 96
Generator = np.random.Generator


def _sales(rng: Generator, noise: Array) -> Array:
    """Monthly, with a shared season whose December stands out."""
    t = np.arange(SHAPE[0])[:, None, None]
    season = 0.2 * np.sin(2 * np.pi * t / 12) + 0.5 * (t % 12 == 11)
    return np.asarray(rng.uniform(50, 500, SHAPE[1:]) * np.exp(0.003 * t + season + noise))


SERIES: dict[str, Callable[[Generator], Array]] = {
    "normal noise": lambda rng: _sales(rng, rng.normal(0, 0.05, SHAPE)),
    "random walk": lambda rng: _sales(rng, rng.normal(0, 0.05, SHAPE).cumsum(axis=0)),
    "Student's t(3) noise": lambda rng: _sales(rng, 0.05 * rng.standard_t(3, SHAPE)),
    "promotions that triple 8% of months": lambda rng: _sales(
        rng, rng.normal(0, 0.05, SHAPE) + np.log(3) * (rng.random(SHAPE) < 0.08)
    ),
    "intermittent counts": lambda rng: (rng.random(SHAPE) < 0.25) * (1.0 + rng.poisson(2, SHAPE)),
}


def flagged(values: Array) -> set[tuple[int, int, int]]:
    """The places that screening names, in the training steps and in those appended after them."""
    screen = Screen.learn(values[:TRAINED], 12, (), outliers=True, structure=True)
    findings = screen.apply(values, 0).findings
    return {(t, *cell) for f in findings for t in range(f.start, f.stop) for cell in f.cells}


def rates(name: str, repeats: int) -> tuple[float, float, float]:
    """The shares of clean values and of clean series with an alarm, and of slips that are found."""
    alarms, found = [], []
    for seed in range(repeats):
        rng = np.random.default_rng(seed)
        values = SERIES[name](rng)
        alarms.append(len(flagged(values)))
        step, row, column = rng.choice(np.argwhere(values > 0))
        values[step, row, column] *= 10
        found.append((step, row, column) in flagged(values))
    return (
        float(np.mean(alarms) / np.prod(SHAPE)),
        float(np.mean(np.greater(alarms, 0))),
        float(np.mean(found)),
    )


def report(repeats: int = 200) -> str:
    rows = []
    for name in SERIES:
        values, series, found = rates(name, repeats)
        rows.append([name, f"{values:.4%}", f"{series:.0%}", f"{found:.0%}"])
    header = ["monthly series", "values flagged", "series with an alarm", "a value × 10 found"]
    return f"Screening, on {repeats} simulated series of each kind.\n\n{units.table(header, rows)}"
