"""Sets aside the values whose covariates had to be guessed, where the guess would mislead.

A promotion whose price is missing would pass for a spike, and a few in a row for a new level.
"""

import numpy as np

from core.common import Array, Mask, cells
from core.preprocessing.effects.covariates import Known
from core.preprocessing.effects.stage import EffectValues

# Without the values of a longer gap, a model would lose track of the level.
_LONGEST_GAP = 6
_MOST_GUESSED = 0.5
# Gaps are regular if this share of them come again after one and the same number of steps.
_REGULAR = 0.6
_DEVIATIONS = 4.0


def without_guessed(values: Array, effects: EffectValues, given: Known) -> Array:
    """`values` itself if nothing is set aside. `given` has the covariates before filling."""
    missing = {name: np.isnan(c.values[: len(values)]) for name, c in given.covariates.items()}
    if not (names := [n for n in missing if n in effects.effects.names and missing[n].any()]):
        return values
    guessed, reach = np.zeros(values.shape, dtype=bool), 0.0
    noise, by_name = effects.effects.noise, effects.by_name()
    for name in names:
        effect = np.where(missing[name], np.nan, by_name[name])
        matters = cells.mean(np.square(np.diff(effect, axis=0))) > np.square(noise)
        guessed |= _sporadic(missing[name]) & matters
        reach += np.nan_to_num(np.fmax.reduce(effect) - np.fmin.reduce(effect))
    if not guessed.any():
        return values
    seen = ~np.isnan(values)
    guessed &= seen & ((guessed & seen).sum(axis=0) <= _MOST_GUESSED * seen.sum(axis=0))
    # Prices often lapse where nothing is sold, and the zeros say that the cell has stopped.
    adjusted, scale = effects.removed(values), effects.effects.scale
    guessed &= ~(guessed & (values == scale.base)).any(axis=0)
    # A value that no such guess can explain is news, and is kept.
    level = cells.fill_nearest(np.where(guessed, np.nan, adjusted), np.nan)
    margin = scale.limited(reach + _DEVIATIONS * noise)
    low, high = scale.restored(level, -margin), scale.restored(level, margin)
    guessed &= (low < adjusted) & (adjusted < high)
    return np.where(guessed, np.nan, values) if guessed.any() else values


def _sporadic(gaps: Mask) -> Mask:
    """The short gaps, unless they are regular: without its weekends, a cell would seem closed."""
    begins = gaps & np.diff(gaps, axis=0, prepend=False)
    ends = gaps & np.diff(gaps, axis=0, append=False)
    steps = np.arange(len(gaps))[:, None, None]
    first = np.maximum.accumulate(np.where(begins, steps, 0))
    last = np.minimum.accumulate(np.where(ends, steps, len(gaps))[::-1])[::-1]
    short = gaps & (last - first < _LONGEST_GAP)
    power = np.square(np.abs(np.fft.rfft(short, 2 * len(gaps), axis=0)))
    repeats = np.fft.irfft(power, axis=0)[_LONGEST_GAP : len(gaps)].max(axis=0, initial=0).round()
    return np.asarray(short & (repeats < _REGULAR * short.sum(axis=0)))
