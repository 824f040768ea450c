"""The candidates that `auto` can fit to a prepared series."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from core.auto.autoregression.preparation import Prepared
from core.common import Array, OwnLag, Term
from core.common.dynamics import Dynamics
from core.estimators.solvers.bands import BandedSolver
from core.estimators.solvers.dense import DenseSolver, solve
from core.estimators.solvers.lasso import LassoSolver
from core.estimators.solvers.moments import Moments
from core.estimators.solvers.seriation import learn_order, link_systems
from core.estimators.solvers.sweeps import StoppingRule, alternate
from core.estimators.solvers.system import Factors, Solver, System
from core.schemas.results import Structure
from core.schemas.spec import FitSpec, wide_axis

# Stopping early is part of the shrinkage: more sweeps fit better and forecast no better.
ROUNDS = 3
SWEEPS = 2
_POOLING_ROUNDS = 2
_WIDEST_BAND = 6
_ORDER_VALUES = 1_000_000


@dataclass(frozen=True)
class Candidate:
    """A lag that stands twice in `lags` gets two terms. `own` adds each cell's own lags.

    Bands follow the `orders` of the rows and of the columns. A side without one is dense.
    """

    structure: Structure
    lags: tuple[int, ...] = ()
    own: bool = True
    ridge: float | None = None
    bandwidth: int | None = None
    penalty: float | None = None
    orders: tuple[tuple[int, ...] | None, ...] = ()


OWN_LAGS = Candidate("none")
MEANS = Candidate("none", own=False)


def menu(season: int, steps: int, shape: tuple[int, int], spec: FitSpec) -> list[Candidate]:
    """The candidates with A and B, those that most often earn a share first."""
    candidates = [
        Candidate("dense", (1, 1, 2), ridge=0.3),
        Candidate("banded", (1, 2), ridge=0.01, bandwidth=1),
        Candidate("dense", (1,), ridge=0.03),
        Candidate("sparse", (1, 2), ridge=0.01, penalty=0.05),
        Candidate("dense", (1, 1, 2), ridge=3.0),
        Candidate("dense", (1, 2, 3), own=False, ridge=0.3),
        Candidate("dense", (1, 1, 2), ridge=0.03),
        Candidate("banded", (1,), own=False, ridge=0.001),
        Candidate("banded", (1, 2), ridge=0.03, bandwidth=2),
        Candidate("dense", (1, season), ridge=0.1),
        Candidate("dense", (1,), own=False, ridge=0.003),
        Candidate("sparse", (1,), own=False, ridge=0.001, penalty=0.02),
        Candidate("dense", (1, 2, 3), own=False, ridge=3.0),
        Candidate("dense", (1,), ridge=1.0),
        Candidate("dense", (1, 2, 3), own=False, ridge=0.03),
    ]
    if wide_axis(shape) is not None:
        mixing = (Candidate("dense", (1, 2), ridge=0.03), Candidate("dense", (1,), ridge=1.0))
        candidates = list(mixing) if min(shape) > 1 else []
    suited = []
    for candidate in candidates:
        lags = spec.lags or tuple(lag for lag in candidate.lags if lag == 1 or 3 * lag <= steps)
        # With one row or one column, two terms at a lag are no more than one.
        lags = tuple(dict.fromkeys(lags)) if 1 in shape else lags
        suited.append(replace(candidate, lags=lags, ridge=max(candidate.ridge or 0.0, spec.ridge)))
    return list(dict.fromkeys(suited))


def with_orders(menu: Sequence[Candidate], data: Prepared, spec: FitSpec) -> list[Candidate]:
    """Gives the banded candidates their orders, or drops them if neither side has one."""
    waiting = [each for each in menu if each.structure == "banded" and not each.orders]
    if not waiting:
        return list(menu)
    orders = _orders(data, spec)
    return [
        replace(each, orders=orders) if each in waiting else each
        for each in menu
        if any(orders) or each not in waiting
    ]


def _orders(data: Prepared, spec: FitSpec) -> tuple[tuple[int, ...] | None, ...]:
    """For each side, the order given if it means something, or else one that the data support."""
    shape, known = data.target.shape[1:], spec.ordered or (False, False)
    orders = [tuple(range(size)) if ok else None for size, ok in zip(shape, known, strict=True)]
    if not all(known):
        series = (data.target * data.usable)[-max(_ORDER_VALUES // data.target[0].size, 100) :]
        for side, system in enumerate(link_systems(Moments(series, (1,), sweeps=SWEEPS))):
            if not known[side] and (order := learn_order(system)).supported:
                orders[side] = order.positions
    return tuple(orders)


def fit(candidate: Candidate, data: Prepared, spec: FitSpec) -> Dynamics:
    """A and B, then the own lags on what they leave, in turn."""
    design, shape = data.pooling.design, data.target.shape[1:]
    if candidate.structure == "none":
        nothing = (OwnLag(1, np.zeros(shape)),)
        return Dynamics(
            own_lags=design.own_lags(data.own.coefficients) if candidate.own else nothing
        )

    if (wide := wide_axis(shape)) is not None:
        return _along_the_narrow_side(candidate, data, wide)

    depth = max(candidate.lags)
    series = np.concatenate([np.zeros((depth, *shape)), data.past])
    moments = Moments(series, candidate.lags, data.target * data.usable, sweeps=SWEEPS)
    factors, own = _start(candidate.lags, shape), data.own
    solvers = _solver(candidate, 0), _solver(candidate, 1)
    rule = StoppingRule(spec.tol, min(SWEEPS, spec.max_iter))
    for done in range(1, ROUNDS + 1):
        factors = alternate(moments, solvers, factors, rule).factors
        terms = factors.terms(candidate.lags)
        explained = Dynamics(terms).fitted(series, depth)
        if candidate.own:
            own = data.pooling.fit(data.target - explained, _POOLING_ROUNDS, own)
        if done < ROUNDS:
            left = data.target - design.fitted(own.coefficients) if candidate.own else data.target
            # Where there is nothing to learn from, the target is the fit itself.
            moments = moments.with_target(np.where(data.usable, left, explained))
    kept = tuple(term for term in terms if term.B.any())
    if not (kept or candidate.own):
        return fit(MEANS, data, spec)
    return Dynamics(kept, design.own_lags(own.coefficients) if candidate.own else ())


def with_a_term(dynamics: Dynamics, shape: tuple[int, int]) -> Dynamics:
    """Every model has an A and a B, if only zero ones. The largest of each lag comes first."""
    sizes = [0 if axis == wide_axis(shape) else size for axis, size in enumerate(shape)]
    terms = dynamics.terms or (Term(1, *(np.zeros((size, size)) for size in sizes)),)
    ordered = sorted(terms, key=lambda term: (term.lag, -np.linalg.norm(term.B)))
    return Dynamics(tuple(ordered), dynamics.own_lags)


def _along_the_narrow_side(candidate: Candidate, data: Prepared, wide: int) -> Dynamics:
    """The wide side's matrix is the identity, so its labels are replicates of one regression."""
    design, depth, identity = data.pooling.design, max(candidate.lags), np.empty((0, 0))
    series = np.concatenate([np.zeros((depth, *data.target.shape[1:])), data.past])

    def by_label(values: Array) -> Array:
        return np.moveaxis(values, 2 - wide, 0).reshape(values.shape[2 - wide], -1)

    left = (data.target - design.fitted(data.own.coefficients)) * data.usable
    lagged = np.vstack([by_label(series[depth - lag : -lag]) for lag in candidate.lags])
    gram = lagged @ lagged.T
    gram += np.diag((candidate.ridge or 0.0) * gram.diagonal())
    matrices = np.hsplit(solve(gram, by_label(left) @ lagged.T), len(candidate.lags))
    terms = tuple(
        Term(lag, *((matrix, identity) if wide else (identity, matrix)))
        for lag, matrix in zip(candidate.lags, matrices, strict=True)
    )
    own = data.pooling.fit(
        data.target - Dynamics(terms).fitted(series, depth), _POOLING_ROUNDS, data.own
    )
    return Dynamics(terms, design.own_lags(own.coefficients))


def _start(lags: tuple[int, ...], shape: tuple[int, int]) -> Factors:
    """B starts as the identity, and as the mean over columns for a lag's second term."""
    start = Factors.identity(len(lags), *shape)
    start.b[[lag in lags[:index] for index, lag in enumerate(lags)]] = 1 / shape[1]
    return start


def _solver(candidate: Candidate, side: int) -> Solver:
    ridge, width = candidate.ridge or 0.0, candidate.bandwidth
    if candidate.structure == "dense":
        return DenseSolver(ridge)
    if candidate.structure == "banded":
        order = candidate.orders[side]
        narrowest, widest = (0, _WIDEST_BAND) if width is None else (width, width)
        return BandedSolver(narrowest, widest, ridge, order) if order else DenseSolver(ridge)

    def lasso(system: System) -> Array:
        return LassoSolver((candidate.penalty or 0.0) * system.zeroing_penalty(), ridge)(system)

    return lasso
