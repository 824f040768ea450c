"""Least squares with A and B of low rank."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from core.common import Array, Progress, portion
from core.estimators.base import Estimator
from core.estimators.diagnostics import RankChoice, Ranks
from core.estimators.options import check_ranks
from core.estimators.solvers.dense import DEPENDENT, solve
from core.estimators.solvers.moments import Moments
from core.estimators.solvers.sweeps import Solution, alternate
from core.estimators.solvers.system import System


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
            systems = moments.system("a", start.b), moments.system("b", start.a)
            a, b = (_choose(system, self.ridge) for system in systems)
        else:
            a, b = (RankChoice(value=int(rank), bic=[]) for rank in self.ranks)
        self.ranks_ = (a["value"], b["value"])
        self.diagnostics_["ranks"] = Ranks(a=a, b=b)
        for_a, for_b = (partial(_truncated, ridge=self.ridge, rank=rank) for rank in self.ranks_)
        return alternate(moments, (for_a, for_b), start, self._rule(), portion(progress, 0.5, 1))


def _decomposed(system: System, ridge: float) -> tuple[Array, Array, Array]:
    """The unrestricted coefficients, and the eigenvalues and vectors of what they explain."""
    coefficients = solve(system.ridged(ridge), system.cross)
    explained, directions = np.linalg.eigh(coefficients @ system.cross.T)
    return coefficients, explained[::-1], directions[:, ::-1]


def _truncated(system: System, ridge: float, rank: int) -> Array:
    coefficients, _, directions = _decomposed(system, ridge)
    return directions[:, :rank] @ (directions[:, :rank].T @ coefficients)


def _choose(system: System, ridge: float) -> RankChoice:
    size, regressors = system.cross.shape
    observations = system.steps * system.width
    total = float(system.squares.sum()) or 1.0
    unexplained = 1 - np.cumsum(_decomposed(system, ridge)[1]) / total
    ranks = np.arange(1, size + 1)
    free = ranks * (size + regressors - ranks)
    price = math.log(observations) / (observations * size)
    bic = np.log(np.maximum(unexplained, DEPENDENT)) + price * free
    return RankChoice(value=int(np.argmin(bic)) + 1, bic=bic.tolist())
