"""The loop of every iterative estimator: solve for A, normalise it, solve for B."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np

from core.common import Array, Progress, no_progress
from core.estimators.solvers.extrapolation import Extrapolation
from core.estimators.solvers.system import Factors, Side, Solver, System, stacked

Stopping = Literal["factors", "kronecker"]

# Rows on scales far apart make B huge, and then it moves by more than `tol` from rounding alone.
_ROUNDING = 1e-13
_ROUGH_UNTIL = 1e-5
_PLAIN_SWEEPS = 30


class Source(Protocol):
    """Where the systems come from; `Moments` is the usual one."""

    def system(self, side: Side, other: Array, rough: bool = False) -> System: ...


@dataclass(frozen=True)
class StoppingRule:
    """Which side goes first, and when to stop.

    With a `reduction`, a change that is that share of the first sweep's is small enough too, and
    single precision is good enough throughout.
    """

    tol: float = 1e-6
    max_iter: int = 500
    first: Side = "a"
    stopping: Stopping = "factors"
    reduction: float = 0.0


@dataclass(frozen=True, eq=False)
class Solution:
    """Where the sweeps ended: normalised factors, and the systems that last gave each side."""

    factors: Factors
    rss: float
    changes: tuple[float, ...]
    converged: bool
    systems: tuple[System, System]


@dataclass(frozen=True, eq=False)
class _Sweep:
    factors: Factors
    rss: float
    systems: tuple[System, System]

    @property
    def rough(self) -> bool:
        return self.systems[0].rough or self.systems[1].rough


def alternate(
    source: Source,
    solvers: tuple[Solver, Solver],
    start: Factors,
    rule: StoppingRule,
    progress: Progress = no_progress,
    *,
    accelerate: bool = False,
    descends: bool = False,
) -> Solution:
    """Sweeps from `start`, whose A is normalised, until `rule` says to stop.

    Slow convergence is cut short by guessing the fixed point. Solvers that select coefficients get
    a number of plain sweeps first, to settle their choice. With `accelerate`, which is for those
    that do not, guessing starts at once and early sweeps may run in single precision. If every
    sweep `descends`, a guess must lower the residual sum of squares; otherwise it must stay near.
    """
    factors = start
    if rule.first == "b":
        factors = Factors(start.a, stacked(solvers[1](source.system("b", start.a))))
    distance = _DISTANCES[rule.stopping]
    extrapolation = Extrapolation()
    changes: list[float] = []
    last: _Sweep | None = None
    guess: Array | None = None
    rough, moved, converged = accelerate, math.inf, False
    while not converged and len(changes) < rule.max_iter:
        rough = rule.reduction > 0 or (rough and len(changes) + 1 < rule.max_iter)
        given = factors if guess is None else Factors(factors.a, guess)
        sweep = _sweep(source, solvers, given, rough)
        move = _largest_norm(sweep.factors.b - given.b)
        if guess is not None and last and (_worse(sweep, last) if descends else move > 3 * moved):
            extrapolation.forget()
            given = factors
            sweep = _sweep(source, solvers, given, rough)
            move = _largest_norm(sweep.factors.b - given.b)
        change = distance(sweep.factors, factors)
        if given is not factors:
            change = max(change, distance(sweep.factors, given))
        size = _largest_norm(sweep.factors.b)
        converged = size == 0 or (not sweep.rough and change < max(rule.tol, _ROUNDING * size))
        rough = rough and change > max(_ROUGH_UNTIL * size, 10 * rule.tol)
        changes.append(change)
        converged = converged or change < rule.reduction * changes[0]
        factors, last, moved = sweep.factors, sweep, move
        # Far from a fixed point the map is not nearly linear, and a guess leads astray.
        near = (accelerate or len(changes) >= _PLAIN_SWEEPS) and not converged and move < 0.1 * size
        guess = extrapolation.guess(given.b, factors.b) if near else None
        progress("fitting", _fraction_done(changes, rule))
    assert last is not None
    return Solution(factors.signed(), last.rss, tuple(changes), converged, last.systems)


def _sweep(source: Source, solvers: tuple[Solver, Solver], given: Factors, rough: bool) -> _Sweep:
    system_a = source.system("a", given.b, rough)
    a = normalised(stacked(solvers[0](system_a)), given.a)
    system_b = source.system("b", a, rough)
    coefficients = solvers[1](system_b)
    b = stacked(coefficients)
    a[~b.any(axis=(1, 2))] = 0
    return _Sweep(Factors(a, b), system_b.rss(coefficients), (system_a, system_b))


def normalised(a: Array, before: Array) -> Array:
    """A with unit norm at each lag, and the sign nearest to `before`.

    The sign of the trace is settled only at the end: near zero it could flip in every sweep.
    """
    norms = np.copysign(np.sqrt(_inner(a, a)), _inner(a, before))
    return a / np.where(norms == 0, 1.0, norms)[:, None, None]


def _worse(sweep: _Sweep, last: _Sweep) -> bool:
    noise = 1e-6 if sweep.rough or last.rough else 1e-14
    return bool(sweep.rss > last.rss + noise * sweep.systems[1].squares.sum())


def _inner(left: Array, right: Array) -> Array:
    return np.asarray(np.vecdot(left.reshape(len(left), -1), right.reshape(len(right), -1)))


def _largest_norm(factors: Array) -> float:
    return math.sqrt(max(_inner(factors, factors).tolist()))


def factor_distance(new: Factors, old: Factors) -> float:
    """The largest `‖ΔA‖_F` or `‖ΔB‖_F` among the lags."""
    return max(_largest_norm(new.a - old.a), _largest_norm(new.b - old.b))


def kronecker_distance(new: Factors, old: Factors) -> float:
    """The largest `‖Δ(B ⊗ A)‖_F` among the lags.

    It is expanded as `ΔB ⊗ A_new + B_old ⊗ ΔA`, whose terms are small and so do not cancel.
    """
    da, db = new.a - old.a, new.b - old.b
    squares = (
        _inner(db, db) * _inner(new.a, new.a)
        + _inner(old.b, old.b) * _inner(da, da)
        + 2 * _inner(db, old.b) * _inner(new.a, da)
    )
    return math.sqrt(max(squares.max(), 0.0))


_DISTANCES: dict[Stopping, Callable[[Factors, Factors], float]] = {
    "factors": factor_distance,
    "kronecker": kronecker_distance,
}


def _fraction_done(changes: list[float], rule: StoppingRule) -> float:
    """Convergence is about linear, so the way to `tol` is measured on a log scale."""
    smallest = min(changes)
    if smallest <= rule.tol:
        return 1.0
    by_change = math.log(changes[0] / smallest) / math.log(changes[0] / rule.tol)
    return max(by_change, len(changes) / rule.max_iter)
