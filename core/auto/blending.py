"""Makes one model whose one-step forecast is the weighted mean of several models' forecasts.

The members share their log and their scale but may difference differently. The blend takes the
differences that all of them take; a member's further differences become lags, and the members'
means become the means at which the blended recursion is at rest.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from core.common import Array, Mask, OwnLag, Term
from core.common.dynamics import Dynamics, average
from core.model.predictor import Predictor
from core.preprocessing.transform import Preprocess, Transform

_RESTART = 60
_RESTARTS = 10
_TOLERANCE = 1e-9


def blend(members: Sequence[Predictor], weights: Sequence[float]) -> Predictor | None:
    """The blend, or None if it is too close to a unit root for its means to be found."""
    lead = members[0]
    if len({member.transform.options for member in members}) == 1:
        return replace(lead, dynamics=average([member.dynamics for member in members], weights))

    transform = replace(lead.transform, options=_common([m.transform.options for m in members]))
    dynamics = average([_widened(member, transform) for member in members], weights)
    period = (transform.season_length or 1) if transform.options.seasonal_means else 1
    pushes = sum(w * _push(member, period) for member, w in zip(members, weights, strict=True))
    return _pushed(replace(lead, transform=transform, dynamics=dynamics), np.asarray(pushes))


def damped(predictor: Predictor, factor: float, values: Array) -> Predictor:
    """Multiplies the spectral radius by `factor`, keeping the mean forecast over `values`."""
    dynamics = predictor.dynamics.reweighted(lambda lag: factor**lag)
    plain, transform = replace(predictor, dynamics=dynamics), predictor.transform
    if transform.means is None or transform.scale is None:
        return plain
    period = len(transform.means)
    usual = Transform.learn(values, transform.options, transform.season_length).means
    assert usual is not None
    usual = transform.scaled(usual)
    lost = _unexplained(dynamics, usual) - _unexplained(predictor.dynamics, usual)
    pushed = _pushed(plain, _push(predictor, period) + lost) or plain
    assert pushed.transform.means is not None
    means = np.where(predictor.excluded, transform.means, pushed.transform.means)
    return replace(pushed, transform=replace(transform, means=means))


def _pushed(predictor: Predictor, pushes: Array) -> Predictor | None:
    """The predictor with the means that add `pushes` to its recursion."""
    transform = predictor.transform
    means = _at_rest(predictor.dynamics, pushes, predictor.excluded)
    if means is None or transform.scale is None:
        return None
    constant = 0.0 if transform.order else np.nan_to_num(predictor.last_levels)
    means = np.where(predictor.excluded, constant, means * transform.scale)
    return replace(predictor, transform=replace(transform, means=means))


def _common(options: Sequence[Preprocess]) -> Preprocess:
    seasonal = all(o.seasonal_difference for o in options)
    if seasonal:
        difference = all(o.difference for o in options)
    else:
        # A seasonal difference is the sum of a season's first differences.
        difference = all(o.difference or o.seasonal_difference for o in options)
    means = any(o.seasonal_means for o in options)
    return replace(
        options[0], difference=difference, seasonal_difference=seasonal, seasonal_means=means
    )


def _polynomial(transform: Transform) -> Array:
    """The differencing as a polynomial in the lag, lowest power first."""
    coefficients = np.zeros(transform.order + 1)
    coefficients[0] = 1.0
    for lag, weight in transform.differences.items():
        coefficients[lag] = -weight
    return coefficients


def _widened(member: Predictor, common: Transform) -> Dynamics:
    """The member's recursion on a series that has taken only the common differences."""
    further = np.polynomial.polynomial.polydiv(_polynomial(member.transform), _polynomial(common))[
        0
    ]
    parts = [(int(shift), float(further[shift])) for shift in np.flatnonzero(further)]
    terms, own_lags = member.dynamics.terms, member.dynamics.own_lags
    return Dynamics(
        tuple(Term(t.lag + shift, t.A, weight * t.B) for t in terms for shift, weight in parts),
        (
            *(
                OwnLag(own.lag + shift, weight * own.D)
                for own in own_lags
                for shift, weight in parts
            ),
            *(OwnLag(shift, np.full(member.absent.shape, -weight)) for shift, weight in parts[1:]),
        ),
    )


def _unexplained(dynamics: Dynamics, cycle: Array) -> Array:
    """What the recursion leaves of a series that repeats `cycle` (period, p1, p2) for ever."""
    return cycle - dynamics.step(lambda lag: np.roll(cycle, lag, axis=0))


def _push(member: Predictor, period: int) -> Array:
    """The constant, by phase, that the member's means add to its recursion."""
    assert member.transform.means is not None
    cycle = member.transform.scaled(member.transform.means)
    return _unexplained(member.dynamics, np.broadcast_to(cycle, (period, *cycle.shape[1:])))


def _at_rest(dynamics: Dynamics, pushes: Array, apart: Mask) -> Array | None:
    """The cycle that the recursion repeats when it is given `pushes` at every turn."""
    period, pushes = len(pushes), np.where(apart, 0.0, pushes)
    turns = np.exp(-2j * np.pi * np.fft.rfftfreq(period))[:, None, None]
    # Each cell's effect on itself, by harmonic, is nearly the whole operator and easy to invert.
    diagonal = np.ones((len(turns), *apart.shape), dtype=complex)
    diagonal -= sum(own.D * turns**own.lag for own in dynamics.own_lags)
    diagonal -= sum(np.outer(t.A.diagonal(), t.B.diagonal()) * turns**t.lag for t in dynamics.terms)
    diagonal = np.where(apart | (np.abs(diagonal) < 1e-6), 1.0, diagonal)

    def cycle(flat: Array) -> Array:
        return np.fft.irfft(
            np.fft.rfft(flat.reshape(pushes.shape), axis=0) / diagonal, period, axis=0
        )

    def apply(flat: Array) -> Array:
        # Cells apart stay at zero, whatever their neighbours add.
        trial = cycle(flat)
        return np.where(apart, trial, _unexplained(dynamics, trial)).ravel()

    operator = LinearOperator((pushes.size, pushes.size), apply, dtype=float)
    solution, failed = gmres(
        operator, pushes.ravel(), rtol=_TOLERANCE, restart=_RESTART, maxiter=_RESTARTS
    )
    return None if failed else cycle(solution)
