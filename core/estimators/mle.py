"""Maximum likelihood under a separable noise covariance."""

from dataclasses import replace

from core.common import Progress, portion
from core.estimators.base import Estimator
from core.estimators.solvers.dense import DenseSolver
from core.estimators.solvers.likelihood import Likelihood
from core.estimators.solvers.moments import Moments
from core.estimators.solvers.sweeps import Solution, alternate
from core.estimators.solvers.system import side_by_side


class MLE(Estimator):
    """Maximises the Gaussian likelihood with `Cov(vec E_t) = Σ_c ⊗ Σ_r`, from least squares.

    Each half-step is least squares on data whitened by the other side's covariance, and then
    estimates its own side's. Directions without noise, in which the likelihood has no bound, get no
    weight.

    Parameters
    ----------
    {parameters}

    Attributes
    ----------
    {attributes}
    whiteners_ : (ndarray of shape (p1, p1), ndarray of shape (p2, p2))
        Up to scale, `R E_t C'` has uncorrelated entries for these R and C.

    Examples
    --------
    >>> from core import MLE, simulate_banded
    >>> estimator = MLE(lags=(1, 2)).fit(simulate_banded((400, 6, 4)).series)
    >>> [term.lag for term in estimator.terms_]
    [1, 2]
    """

    def _solve(self, moments: Moments, progress: Progress) -> Solution:
        start = self._start(moments, progress, 0.4)
        likelihood = Likelihood(moments, DenseSolver(self.ridge))
        solvers = (likelihood.solve, likelihood.solve)
        solution = alternate(likelihood, solvers, start, self._rule(), portion(progress, 0.4, 1))
        self.whiteners_ = (likelihood.whiteners["b"], likelihood.whiteners["a"])
        a, b = solution.factors
        systems = (moments.system("a", b), moments.system("b", a))
        return replace(solution, rss=systems[1].rss(side_by_side(b)), systems=systems)
