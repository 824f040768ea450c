"""How often 95% intervals hold the truth, and how many of the marked links are false."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

import core
from benchmarks.inference import simulations
from core.common import Array
from core.common.dynamics import Dynamics, LagBuffer

_Z_95 = 1.96
_HORIZON = 4


@dataclass(frozen=True)
class Design:
    method: str
    errors: str
    lags: tuple[int, ...] = (1,)
    missing: float = 0.0
    shape: simulations.Shape = (400, 6, 4)


@dataclass(frozen=True)
class Coverage:
    """Shares, averaged over the simulations."""

    entries: float
    """Of the intervals of the entries that were estimated."""
    nonzero: float
    """Of intervals around the model's own estimates, for the entries that are truly not zero."""
    impulses: float
    false_discoveries: float
    power: float


def measure(design: Design, count: int) -> Coverage:
    found: dict[str, list[float]] = defaultdict(list)
    for seed in range(count):
        for name, share in _shares(design, seed).items():
            found[name].append(share)
    return Coverage(**{name: float(np.mean(shares)) for name, shares in found.items()})


def _shares(design: Design, seed: int) -> dict[str, float]:
    steps, p1, p2 = design.shape
    terms = simulations.paper_terms((p1, p2), design.lags, design.method == "sparse", seed)
    series = simulations.run(terms, steps, simulations.ERRORS[design.errors], seed).series
    series[np.random.default_rng((seed, 2)).random(series.shape) < design.missing] = np.nan
    spec = core.FitSpec(method=design.method, lags=design.lags, standard_errors=True)
    model = core.fit(series, spec).model

    parts = []
    for true, own, errors in zip(terms, model.terms, model.standard_errors, strict=True):
        # (A, B) and (−A, −B) are one model.
        sign = 1 if np.vdot(true.A, errors.A) >= 0 else -1
        for side in "AB":
            truth = sign * getattr(true, side)
            given = [getattr(errors, side + part) for part in ("", "_se", "_significant")]
            matrices = [truth, getattr(own, side), *given, 1 - np.eye(len(truth))]
            parts.append(np.reshape(matrices, (len(matrices), -1)))
    truth, estimate, centre, se, marks, links = np.hstack(parts)
    marked, real = (marks * links) > 0, (truth * links) != 0

    cell = (
        int(np.abs(terms[0].A).sum(axis=0).argmax()),
        int(np.abs(terms[0].B).sum(axis=0).argmax()),
    )
    (band,), response = model.impulse_intervals(*cell, _HORIZON), _response(terms, cell)
    inside = (band.lower <= response) & (response <= band.upper)
    return {
        "entries": np.mean((np.abs(centre - truth) <= _Z_95 * se)[se > 0]),
        "nonzero": np.mean((np.abs(estimate - truth) <= _Z_95 * se)[truth != 0]),
        "impulses": np.mean(inside[1:][response[1:] != 0]),
        "false_discoveries": (marked & ~real).sum() / max(marked.sum(), 1),
        "power": marked[real].mean(),
    }


def _response(terms: list[core.Term], cell: tuple[int, int]) -> Array:
    dynamics, calm = Dynamics(tuple(terms)), np.zeros((len(terms[0].A), len(terms[0].B)))
    effects, past = [calm.copy()], LagBuffer(lambda lag: calm, dynamics.depth)
    effects[0][cell] = 1
    for _ in range(_HORIZON):
        past.append(effects[-1])
        effects.append(dynamics.step(past))
    return np.array(effects)


def false_alarms(method: str, errors: str, count: int) -> float:
    """The share of series of pure noise in which any entry is marked."""
    alarms = []
    for seed in range(count):
        noise = simulations.ERRORS[errors](np.random.default_rng(seed), (400, 6, 4))
        model = core.fit(noise, core.FitSpec(method=method, standard_errors=True)).model
        (term,) = model.standard_errors
        alarms.append(term.A_significant.any() or term.B_significant.any())
    return float(np.mean(alarms))
