"""How often `stale_model` is a false alarm, and how soon it notices a rise by half."""

import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

import core
from benchmarks.units import table
from core.common import Array
from core.monitoring.one_step import one_step
from core.monitoring.staleness import LEVEL, stale_model, watched_steps

APPENDED, PATIENCE, RISE = 24, 3, 1.5
# A model has followed the rise once its forecasts are this close to the data, in sum.
FOLLOWED = 0.12
_SHAPES = ((4, 3), (1, 1), (8, 6), (2, 2), (6, 1))
_LENGTHS = (48, 72, 120, 200)

Simulate = Callable[[np.random.Generator, tuple[int, int, int]], Array]


def _persistent(shocks: Array, persistence: float = 0.5) -> Array:
    for t in range(1, len(shocks)):
        shocks[t] += persistence * shocks[t - 1]
    return shocks


def _levels(rng: np.random.Generator, shape: tuple[int, int, int]) -> Array:
    return np.exp(rng.uniform(3, 7, shape[1:]))


def _steady(rng: np.random.Generator, shape: tuple[int, int, int]) -> Array:
    return _levels(rng, shape) * (1 + _persistent(rng.normal(0, 0.05, shape)))


def _shared(rng: np.random.Generator, shape: tuple[int, int, int]) -> Array:
    shocks = rng.normal(0, 0.04, (shape[0], 1, 1)) + rng.normal(0, 0.02, shape)
    return _levels(rng, shape) * (1 + _persistent(shocks))


def _heavy_tailed(rng: np.random.Generator, shape: tuple[int, int, int]) -> Array:
    return _levels(rng, shape) * np.exp(_persistent(0.035 * rng.standard_t(4, shape)))


def _seasonal(rng: np.random.Generator, shape: tuple[int, int, int]) -> Array:
    t = np.arange(shape[0])[:, None, None]
    season = 0.25 * np.sin(2 * np.pi * (t / 12 + rng.random(shape[2])))
    return _levels(rng, shape) * np.exp(0.004 * t + season + rng.normal(0, 0.05, shape))


def _counts(rng: np.random.Generator, shape: tuple[int, int, int]) -> Array:
    return rng.poisson(rng.uniform(50, 400, shape[1:]), shape).astype(np.float64)


_CENTRED = core.Preprocess(center=True, scale=True)
KINDS: dict[str, tuple[Simulate, core.Preprocess]] = {
    "Steady": (_steady, _CENTRED),
    "Shocks shared by all cells": (_shared, _CENTRED),
    "Heavy tails": (_heavy_tailed, _CENTRED),
    "Season and growth": (
        _seasonal,
        core.Preprocess(log=True, difference=True, seasonal_means=True),
    ),
    "Counts": (_counts, _CENTRED),
}
METHODS = ("auto", "als", "mle", "banded", "sparse")


@dataclass(frozen=True)
class Outcome:
    false_alarm: bool
    """Whether the model was called stale after any of the undisturbed steps."""
    noticed: bool
    """Whether the rise was caught or followed in time."""


def alarms(model: core.Model, values: Array, trained: int) -> Iterator[bool]:
    """Whether the model is called stale after each step in turn."""
    first = watched_steps(model, trained, len(values))[0].start
    compared = {t: one_step(model, values, 0, t, [LEVEL]) for t in range(first, len(values))}
    for steps in range(trained + 1, len(values) + 1):
        windows = watched_steps(model, trained, steps)
        reference, recent = ([each for t in part if (each := compared[t])] for part in windows)
        yield bool(stale_model(reference, recent))


def trial(kind: str, method: str, seed: int) -> Outcome:
    rng, (simulate, preprocess) = np.random.default_rng(seed), KINDS[kind]
    trained = int(rng.choice(_LENGTHS))
    values = simulate(rng, (trained + APPENDED, *_SHAPES[seed % len(_SHAPES)]))
    given = None if method == "auto" else preprocess
    spec = core.FitSpec(method=method, preprocess=given, season_length=12)
    model = core.fit(values[:trained], spec).model

    rise = trained + int(rng.integers(APPENDED - PATIENCE))
    risen = values[: rise + PATIENCE + 1].copy()
    risen[rise:] *= RISE
    caught = list(alarms(model, risen[:-1], trained))[-1]
    followed = (
        abs(model.forecast(risen[:-1], origin=len(risen) - 1).mean.sum() / risen[-1].sum() - 1)
        < FOLLOWED
    )
    return Outcome(any(alarms(model, values, trained)), caught or bool(followed))


def main(runs: int = 40) -> None:
    rows = []
    for place, kind in enumerate(KINDS):
        row = [kind]
        for number, method in enumerate(METHODS):
            first = (place * len(METHODS) + number) * runs
            outcomes = [trial(kind, method, first + run) for run in range(runs)]
            missed = sum(not each.noticed for each in outcomes)
            row.append(f"{sum(each.false_alarm for each in outcomes)}, {missed}")
        rows.append(row)
    print(table(["Series", *(f"`{method}`" for method in METHODS)], rows))
    print(
        f"\nOf {runs} models each: those called stale within {APPENDED} undisturbed steps, and "
        f"those that neither caught nor followed a rise by half within {PATIENCE}."
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
