"""Decides whether a model has stopped describing its data.

Errors are measured in the standard deviations that the model's own intervals imply, and averaged
over the grid, over each row and column, and for each cell. A model is stale if, in one of these
groups, some stretch of steps that ends now has errors that are one-sided or too large. They must
be so beyond chance, by enough to matter, without the stretch's worst steps, and still of late.
So a spike and its echo are no staleness, and neither is a shift that the model has since followed.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from core.common import Array, Mask, Notice, cells
from core.model.fitted import Model
from core.monitoring.one_step import OneStep

LEVEL = 95.0
"""The interval that `stale_model` needs of each step."""
FEWEST_STEPS = 3

_WIDTH_IN_DEVIATIONS = 3.92
# In its means, the deviation of a value that is not zero once in 40 steps.
_RARE_DEVIATION = 6.0
_MOST_STEPS = 24
# The history that all the forecasts of a window may go through, in values: about a second's work.
_MOST_VALUES = 20_000_000
_CLIP = 5.0
# Intervals widen after large errors and would hide them, so they count only up to this multiple of
# their greatest width in the last training steps.
_WIDENING = 1.2
# A group's mean error varies at least this much, however many independent cells it has.
_LEAST_DEVIATION = 0.3
# Errors in training are in-sample and few, so their variance counts as this much larger.
_OPTIMISM = 1.4
_BIAS, _BIAS_EVIDENCE = 1.0, 9.5
_SPREAD, _SPREAD_EVIDENCE = 2.0, 9.0
# The more groups are looked at, the more evidence each needs, per unit of their number's logarithm.
_MULTIPLICITY, _GROUP_BIAS = 3.0, 0.25


@dataclass(frozen=True, eq=False)
class _Groups:
    """What the errors show of the grid, each row, each column or each cell; it broadcasts."""

    above: Mask
    below: Mask
    large: Mask

    @property
    def stale(self) -> Mask:
        return self.above | self.below | self.large


def watched_steps(model: Model, trained: int, steps: int) -> tuple[range, range]:
    """The last training steps, and the latest since, that `stale_model` is to be given."""
    cost = model.context * model.shape[0] * model.shape[1]
    window = int(np.clip(_MOST_VALUES // cost, FEWEST_STEPS + 1, _MOST_STEPS))
    if steps - trained < FEWEST_STEPS:
        return range(0), range(0)
    reference = range(max(trained - window, model.min_history), trained)
    return reference, range(max(steps - window, trained), steps)


def stale_model(reference: Sequence[OneStep], recent: Sequence[OneStep]) -> tuple[Notice, ...]:
    """The warning, if the `recent` steps call for it. `reference` are the last of training."""
    if len(recent) < FEWEST_STEPS:
        return ()
    widest = np.fmax.reduce([_deviations(each) for each in reference or recent[:1]])
    usual, scores = (_scores(steps, _WIDENING * widest) for steps in (reference, recent))
    found = [groups for groups in _judged(usual, scores) if groups.stale.any()]
    # One bad cell also spoils its row, so the warning names the smallest groups that explain all.
    for groups in found[:0:-1]:
        others = _judged(usual, np.where(groups.stale, np.nan, scores))
        if not any(each.stale.any() for each in others):
            return (_warning(groups),)
    return tuple(map(_warning, found[:1]))


def _deviations(step: OneStep) -> Array:
    lower, upper = step.bounds(LEVEL)
    deviations = upper / _WIDTH_IN_DEVIATIONS - lower / _WIDTH_IN_DEVIATIONS
    # Only a value that is nearly always zero has an interval from zero to under twice its mean.
    rare = (lower == 0) & (2 * step.expected > upper)
    return np.where(rare, _RARE_DEVIATION * step.expected, deviations)


def _scores(steps: Sequence[OneStep], cap: Array) -> Array:
    """Clipped, standardized errors, latest first. NaN where there is nothing to judge."""
    scores = np.empty((len(steps), *cap.shape))
    for score, step in zip(scores, reversed(steps), strict=True):
        deviations, inside = _deviations(step), ~step.outside(LEVEL)
        # One sale rightly widens a sparse cell's interval, and the zeros after it are no news.
        ordinary = (step.observed == 0) & inside
        deviations = np.where(ordinary, deviations, np.fmin(deviations, cap))
        with np.errstate(all="ignore"):
            score[:] = np.clip(step.errors / deviations, -_CLIP, _CLIP)
        # Where the model was certain in training, only being wrong says anything.
        score[(deviations == 0) & inside] = np.nan
        score[np.isnan(step.expected) & ~np.isnan(step.observed)] = _CLIP
    return scores


def _judged(usual: Array, scores: Array) -> Iterator[_Groups]:
    """The grid, its rows, its columns and its cells, leaving out groupings that are the same."""
    _, rows, columns = scores.shape
    for shape in dict.fromkeys([(1, 1), (rows, 1), (1, columns), (rows, columns)]):
        axes = tuple(axis for axis, size in enumerate(shape) if size == 1)
        count = np.log(shape[0] * shape[1])
        means, squares = _pooled(scores, axes), _pooled(np.square(scores), axes)
        # In training, cells that move together have shown how much their mean varies by chance.
        # One step's worth of the worst case keeps a short record from saying too much.
        record = np.concatenate([np.square(_pooled(usual, axes)), np.ones((1, *shape))])
        variance = np.maximum(_OPTIMISM * cells.mean(record), _LEAST_DEVIATION**2)
        if shape == (rows, columns):
            # A single cell's is what its intervals say, unless training showed more.
            variance = np.maximum(cells.mean(record), 1.0)
        # The echo of a spike can have its sign in a part of the grid, but seldom in the whole.
        trim = 2 if count else 1
        size, evidence = _BIAS + _GROUP_BIAS * count, _BIAS_EVIDENCE + _MULTIPLICITY * count
        bias = (variance, size, evidence, trim)
        spread = np.maximum(cells.mean(_pooled(np.square(usual), axes)), 1.0)
        large = _too_large(squares / spread, _SPREAD_EVIDENCE + _MULTIPLICITY * count)
        yield _Groups(_one_sided(means, *bias), _one_sided(-means, *bias), large)


def _pooled(scores: Array, axes: tuple[int, ...]) -> Array:
    within, seen = tuple(axis + 1 for axis in axes), ~np.isnan(scores)
    with np.errstate(invalid="ignore"):
        total = np.sum(scores, within, where=seen, keepdims=True)
        return np.asarray(total / seen.sum(within, keepdims=True))


def _stretches(values: Array, trim: int) -> tuple[Array, Array, Array, Array]:
    """For the latest 1, 2, … steps: their number, their mean, and that without the `trim` greatest.

    Then the mean of the latest two. A stretch that is too short to judge has a number of 0.
    """
    seen = ~np.isnan(values)
    counts, totals = seen.cumsum(axis=0), np.nancumsum(values, axis=0)
    rest, candidates = totals.copy(), np.where(seen, values, -np.inf)
    for _ in range(trim):
        greatest = np.maximum.accumulate(candidates)
        rest -= greatest
        # What each step leaves as a candidate for the next greatest.
        candidates[1:], candidates[0] = np.minimum(candidates[1:], greatest[:-1]), -np.inf
    trimmed = np.where(counts > trim, rest, 0) / np.maximum(counts - trim, 1)
    lately = cells.mean(np.where(counts <= 2, values, np.nan))
    return np.where(counts < FEWEST_STEPS, 0, counts), totals / counts.clip(min=1), trimmed, lately


def _one_sided(means: Array, variance: Array, size: float, evidence: float, trim: int) -> Mask:
    """The evidence is the log-likelihood ratio of a normal mean above zero."""
    counts, mean, trimmed, lately = _stretches(means, trim)
    beyond_chance = counts * np.square(mean) / (2 * variance) > evidence
    return np.asarray((beyond_chance & (trimmed > size)).any(axis=0) & (lately > size / 2))


def _too_large(squares: Array, evidence: float) -> Mask:
    """The evidence is the log-likelihood ratio of a normal variance above one."""
    counts, _, trimmed, lately = _stretches(squares, 2)
    ratio = np.fmax(trimmed, 1.0)
    beyond_chance = (counts - 2) * (ratio - 1 - np.log(ratio)) / 2 > evidence
    return np.asarray((beyond_chance & (ratio > _SPREAD**2)).any(axis=0) & (lately > 1))


def _warning(groups: _Groups) -> Notice:
    stale = groups.stale
    if (groups.above == stale).all():
        finding = "the observations keep lying above its forecasts"
    elif (groups.below == stale).all():
        finding = "the observations keep lying below its forecasts"
    else:
        finding = "its errors are clearly larger than they were in training"
    sides = (stale.any(axis=1), stale.any(axis=0))
    rows, columns = (() if side.all() else tuple(np.flatnonzero(side).tolist()) for side in sides)
    where = ", in part of the grid" if rows or columns else ""
    message = f"The model no longer describes the data{where}: {finding}. Refit it."
    return Notice("stale_model", message, rows, columns)
