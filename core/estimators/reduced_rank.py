"""Least squares with A and B of low rank."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from core.common import Array, Progress, portion
from core.estimators.base import Estimator
from core.estimators.diagnostics import RankChoice, Ranks
from core.estimators.options import check_ranks
from core.estimators.solvers.dense import DEPENDENT, DenseSolver, solve
from core.estimators.solvers.likelihood import Likelihood
from core.estimators.solvers.moments import Moments
from core.estimators.solvers.sweeps import Solution, StoppingRule, alternate
from core.estimators.solvers.system import Factors, Side, System

_WEIGHTING = StoppingRule(tol=1e-2, max_iter=4)


@dataclass(kw_only=True, eq=False, repr=False)
class ReducedRank(Estimator):
    """Least squares with limits on the ranks of A and of B, from the unrestricted estimate.

    Each half-step is a reduced-rank regression. With several lags the limit is on `[A_1 … A_L]`,
    so that all lags act along the same few patterns of rows; likewise for B.

    Parameters
    ----------
    {parameters}
    ranks : (int, int), default None
        The ranks of A and of B. None chooses each by BIC, with the other side unrestricted.

    Attributes
    ----------
    {attributes}
    ranks_ : (int, int)
        The ranks that were given or chosen.

    Examples
    --------
    >>> import numpy as np
    >>> from core import ReducedRank, simulate_banded
    >>> estimator = ReducedRank(ranks=(2, 3)).fit(simulate_banded((400, 6, 4)).series)
    >>> int(np.linalg.matrix_rank(estimator.A_)), int(np.linalg.matrix_rank(estimator.B_))
    (2, 3)
    """

    ranks: tuple[int, int] | None = None

    def _solve(self, moments: Moments, progress: Progress) -> Solution:
        check_ranks(self.ranks, moments.shape)
        start = self._start(moments, progress, 0.5)
        if self.ranks is None:
            a, b = _choices(moments, start, self.ridge)
        else:
            a, b = (RankChoice(value=int(rank), bic=[]) for rank in self.ranks)
        self.ranks_ = (a["value"], b["value"])
        self.diagnostics_["ranks"] = Ranks(a=a, b=b)
        for_a, for_b = (partial(_truncated, ridge=self.ridge, rank=rank) for rank in self.ranks_)
        return alternate(moments, (for_a, for_b), start, self._rule(), portion(progress, 0.5, 1))


def _truncated(system: System, ridge: float, rank: int) -> Array:
    coefficients = solve(system.ridged(ridge), system.cross)
    leading = np.linalg.eigh(coefficients @ system.cross.T)[1][:, -rank:]
    return np.asarray(leading @ (leading.T @ coefficients))


def _choices(moments: Moments, start: Factors, ridge: float) -> Iterator[RankChoice]:
    """By the likelihood, since least squares would take correlated errors for further patterns."""
    likelihood = Likelihood(moments, DenseSolver(ridge))
    a, b = alternate(likelihood, (likelihood.solve, likelihood.solve), start, _WEIGHTING).factors
    sides: dict[Side, Array] = {"a": b, "b": a}
    for side, other in sides.items():
        system = likelihood.system(side, other)
        explained = solve(system.ridged(ridge), system.cross) @ system.cross.T
        # The squared canonical correlations of the rows with their regressors.
        shares = np.sort(np.linalg.eigvals(solve(likelihood.observed, explained)).real)[::-1]
        size, regressors = system.cross.shape
        ranks, observations = np.arange(1, size + 1), system.steps * system.width
        price = ranks * (size + regressors - ranks) * math.log(observations) / observations
        bic = np.log((1 - shares).clip(DEPENDENT, 1)).cumsum() + price
        yield RankChoice(value=int(np.argmin(bic)) + 1, bic=bic.tolist())
