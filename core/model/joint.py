"""The joint distribution of a forecast's values: sample paths, and the quantiles of sums."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from core.common import Array, InputError, Mask
from core.common.normal import normal_cdf
from core.model.dependence import Axes, Dependence
from core.model.forecaster import QuantileFunction

AXIS_NAMES = ("time", "rows", "columns")

_KNOTS = np.linspace(-5.0, 5.0, 41)
_MASSES = np.exp(-(_KNOTS**2) / 2) / np.exp(-(_KNOTS**2) / 2).sum()
# Interpolating between the knots is like adding noise of this variance to a score.
_BLUR = (_KNOTS[1] - _KNOTS[0]) ** 2 / 6
# In standard deviations; with this, a sum's mean stays inside its 80% interval.
_SLACK = 0.75
_AS_ONE = 1 - 1e-6
_MOST_VALUES = 500_000


def checked_axes(sum_over: str | Sequence[str]) -> Axes:
    names = [sum_over] if isinstance(sum_over, str) else list(sum_over)
    if not names:
        return ()
    if unknown := [name for name in names if name not in AXIS_NAMES]:
        raise InputError(f"sum_over takes rows, columns and time, not {unknown[0]!r}.")
    return tuple(axis for axis, name in enumerate(AXIS_NAMES) if name in names)


def checked_mask(where: ArrayLike, shape: tuple[int, int, int]) -> Mask | None:
    """None if it leaves nothing out."""
    if where is True:
        return None
    try:
        return np.broadcast_to(np.asarray(where, dtype=bool), shape)
    except ValueError:
        raise InputError(f"where must hold booleans that broadcast to {shape}.") from None


def summed(values: Array, axes: Axes) -> Array:
    """Sums `values` (..., horizon, p1, p2). NaN is left out, and a sum of nothing is NaN."""
    if not axes:
        return values
    along, known = tuple(axis - 3 for axis in axes), ~np.isnan(values)
    total = np.sum(values, axis=along, where=known, keepdims=True)
    return np.where(known.any(axis=along, keepdims=True), total, np.nan)


@dataclass(frozen=True, eq=False)
class JointDistribution:
    """Each value has its own `quantile` function, at a normal score that follows `dependence`.

    An `anchored` mean was learned apart from the quantiles, and the two may differ in what they
    expect. That is slight in one value but adds up in a sum, which is then kept near the mean.
    """

    mean: Array
    quantile: QuantileFunction
    dependence: Dependence
    anchored: bool = False

    def of(self, chosen: Mask) -> "JointDistribution":
        """That of the `chosen` values. The others are NaN, and so stay out of sums."""

        def quantile(scores: Array) -> Array:
            return np.where(chosen, self.quantile(scores), np.nan)

        return replace(self, mean=np.where(chosen, self.mean, np.nan), quantile=quantile)

    def paths(self, count: int, seed: int) -> Array:
        """Shaped (count, horizon, p1, p2)."""
        return self.quantile(self.dependence.draw(count, np.random.default_rng(seed)))

    def quantiles(self, scores: Array, axes: Axes) -> list[Array]:
        """Those of the sums over `axes` at each normal score, without simulation.

        A sum is taken at its expectation given one normal variable: the sum of its parts' scores,
        each times its slope. That is exact for normal errors and for parts that move as one. Skew
        and heavy tails fade as the parts grow independent, and bounds on the parts still hold.
        """
        if not (axes and len(scores)):
            return list(self._at(scores))
        in_step, accord, at_floor = self._in_step(axes)
        total = summed(self.mean, axes)
        drift = _drift(in_step, accord) if self.anchored else 0.0
        errors = (_expected(in_step, accord, score) - drift for score in scores)
        cuts = [total + error.clip(in_step[0], in_step[-1]) for error in errors]
        if ((shares := normal_cdf(scores)).min() < at_floor).any():
            floor = summed(next(self._at(_KNOTS[:1])), axes)
            pairs = zip(shares, cuts, strict=True)
            cuts = [np.where(share < at_floor, floor, cut) for share, cut in pairs]
        if (as_one := accord > _AS_ONE).any():
            exact = (summed(values, axes) for values in self._at(scores))
            cuts = [np.where(as_one, *pair) for pair in zip(exact, cuts, strict=True)]
        return cuts

    def _in_step(self, axes: Axes) -> tuple[Array, Array, Array]:
        """The sums' errors with all parts at each of the `_KNOTS`, and how far they do so move.

        Last comes the chance that all parts, if independent, are at their least, as zeros are.
        """
        errors_at = (np.where(np.isnan(v), 0.0, v - self.mean) for v in self._at(_KNOTS))
        offset, slope, square, at_floor = np.zeros((4, *self.mean.shape))
        in_step, least = [], None
        for score, mass, errors in zip(_KNOTS, _MASSES, errors_at, strict=True):
            least = errors if least is None else least
            at_floor += mass * (errors == least)
            offset += mass * errors
            slope += mass * score * errors
            square += mass * np.square(errors)
            in_step.append(errors.sum(axis=axes, keepdims=True))
        # The variance of each sum if its parts moved as one.
        most = np.square(slope.sum(axis=axes, keepdims=True))
        # What is not linear in its score, each part adds on its own.
        own = (square - offset**2 - slope**2).sum(axis=axes, keepdims=True)
        variance = self.dependence.variance(slope, axes)
        if not np.isfinite(most + own + variance).all():
            raise InputError("The spread of the sums overflows; ask for a shorter horizon.")
        linear, curved = (
            np.divide(part, most, out=np.ones_like(most), where=most > 0).clip(0, 1)
            for part in (variance, own)
        )
        accord = np.sqrt(linear + (1 - linear) * curved)
        return np.array(in_step), accord, at_floor.prod(axis=axes, keepdims=True)

    def _at(self, scores: Array) -> Iterator[Array]:
        """All values at each score in turn, computed a few scores at a time."""
        batch = max(_MOST_VALUES // self.mean.size, 1)
        for start in range(0, len(scores), batch):
            yield from self.quantile(scores[start : start + batch, None, None, None])


def _drift(in_step: Array, accord: Array) -> Array:
    """By how much a sum's expected error exceeds what its spread could hide."""
    offset = np.tensordot(_MASSES, in_step, axes=1)
    slack = _SLACK * accord * np.tensordot(_MASSES * _KNOTS, in_step, axes=1)
    return np.asarray(offset - offset.clip(-slack, slack))


def _expected(in_step: Array, accord: Array, score: float) -> Array:
    """The mean of `in_step` over normal scores that have the correlation `accord` with `score`."""
    total, spread = np.zeros_like(accord), np.sqrt((1 - accord**2 - _BLUR).clip(min=0))
    for knot, mass in zip(_KNOTS, _MASSES, strict=True):
        place = np.interp(accord * score + spread * knot, _KNOTS, np.arange(len(_KNOTS)))
        below = place.astype(np.intp).clip(max=len(_KNOTS) - 2)
        lower, upper = np.take_along_axis(in_step, np.array([below, below + 1]), axis=0)
        total += mass * (lower + (place - below) * (upper - lower))
    return total
