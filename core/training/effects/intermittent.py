"""Corrects the slopes of cells that are often zero.

Their logs need an offset, which flattens small effects more than large ones. So each effect is
rescaled by quasi-Poisson likelihood, with a level of its own for each phase and stretch of steps.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from core.common import Array, Mask
from core.preprocessing.effects.covariates import Known
from core.preprocessing.effects.stage import Slopes

_MOST_VALUES = 200_000
_SEASONS_PER_LEVEL = 13
_LARGEST_VALUE = 20.0
_ROUNDS = 6
# Each factor has a normal prior around 1 with this precision, and moves by at most this in a round.
_PRECISION, _LARGEST_MOVE = 4.0, 0.5


def rescaled(
    slopes: Sequence[Slopes], values: Array, known: Known, sparse: Mask, season: int
) -> tuple[Slopes, ...]:
    """`values` are at least 0 in the `sparse` cells (p1, p2), whose effects are factors."""
    cells = np.flatnonzero(sparse)
    cells = cells[:: max(len(cells) * len(values) // _MOST_VALUES, 1)]
    length = min(_SEASONS_PER_LEVEL * max(season, 2), len(values)) // season * season

    def in_stretches(series: Array) -> Array:
        """Shaped (steps that share a level, levels), without the earliest few steps."""
        recent = series[len(series) % length :].reshape(-1, length // season, season, sparse.size)
        return np.moveaxis(recent[..., cells], 1, 0).reshape(length // season, -1)

    if not (len(cells) and slopes):
        return tuple(slopes)
    typical = np.nansum(values, axis=0) / (values > 0).sum(axis=0).clip(min=1)
    counts = in_stretches(values / np.where(typical > 0, typical, np.nan)).clip(0, _LARGEST_VALUE)
    factors = _factors(np.array([in_stretches(each.effect(known)) for each in slopes]), counts)
    return tuple(
        replace(each, coefficients=each.coefficients * np.where(sparse, factor, 1.0))
        for each, factor in zip(slopes, factors, strict=True)
    )


def _factors(effects: Array, counts: Array) -> Array:
    """Newton's method, given each level's total. `effects` is (k, steps, levels)."""
    seen, counts = ~np.isnan(counts), np.nan_to_num(counts)
    totals, factors = counts.sum(axis=0), np.ones(len(effects))
    for _ in range(_ROUNDS):
        logs = np.tensordot(factors, effects, 1)
        shares = np.exp(logs - logs.max(axis=0)) * seen
        shares /= np.maximum(shares.sum(axis=0), np.finfo(float).tiny)
        centred = (effects - (effects * shares).sum(axis=1, keepdims=True)).reshape(
            len(effects), -1
        )
        information = (centred * (shares * totals).ravel()) @ centred.T
        score = centred @ counts.ravel() - _PRECISION * (factors - 1)
        move = np.linalg.solve(information + _PRECISION * np.eye(len(factors)), score)
        factors += move.clip(-_LARGEST_MOVE, _LARGEST_MOVE)
    return factors.clip(min=0)
