"""The least-squares estimate, from as many starts as its local minima call for."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from core.common import Progress, no_progress, portion
from core.estimators.solvers.dense import DenseSolver
from core.estimators.solvers.moments import Moments
from core.estimators.solvers.sweeps import Solution, StoppingRule, alternate
from core.estimators.solvers.system import Factors

# Sweeps over up to this many regressors (L·p1·p2) cost next to nothing, so more starts are tried.
_FEW_REGRESSORS = 256
_TRIAL = StoppingRule(tol=1e-3, max_iter=30)


def descend(
    moments: Moments,
    start: Factors,
    rule: StoppingRule,
    ridge: float = 0.0,
    progress: Progress = no_progress,
) -> Solution:
    """Least squares from one start."""
    solver = DenseSolver(ridge)
    return alternate(
        moments, (solver, solver), start, rule, progress, accelerate=True, descends=not ridge
    )


def least_squares(
    moments: Moments, rule: StoppingRule, ridge: float = 0.0, progress: Progress = no_progress
) -> tuple[Solution, int]:
    """The best solution that was found, and the sweeps that other runs took to find its start."""
    identity = Factors.identity(len(moments.lags), *moments.shape)
    if len(moments.lags) == 1:
        solution = descend(moments, identity, rule, ridge, progress)
        # The identity leads nowhere when no row or column is correlated with its own past.
        if solution.factors.b.any():
            return solution, 0
    trial = replace(_TRIAL, max_iter=min(_TRIAL.max_iter, rule.max_iter))
    starts = [identity, *_random_starts(identity)]
    trials = []
    for done, start in enumerate(starts):
        progress("comparing starts", 0.7 * done / len(starts))
        trials.append(descend(moments, start, trial, ridge))
    best = min(trials, key=lambda solution: solution.rss)
    solution = descend(moments, best.factors, rule, ridge, portion(progress, 0.7, 1))
    return solution, sum(len(solution.changes) for solution in trials)


def _random_starts(like: Factors) -> Iterator[Factors]:
    rng = np.random.default_rng(0)
    lags, p1, _ = like.a.shape
    for _ in range(15 if lags * p1 * like.b.shape[1] <= _FEW_REGRESSORS else 4):
        a, b = rng.standard_normal(like.a.shape), rng.standard_normal(like.b.shape)
        yield Factors(a / np.linalg.norm(a, axis=(1, 2), keepdims=True), b)
