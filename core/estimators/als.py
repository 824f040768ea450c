"""Iterated least squares."""

from core.common import Progress
from core.estimators.base import Estimator
from core.estimators.solvers.moments import Moments
from core.estimators.solvers.starts import descend, least_squares
from core.estimators.solvers.sweeps import Solution


class ALS(Estimator):
    """Minimises `Σ_t ‖Y_t − Σ_l A_l Y_{t-l} B_l'‖_F²` over A and B in turn.

    With several lags the objective has local minima, and the best of a few fixed starts is kept.

    Parameters
    ----------
    {parameters}

    Attributes
    ----------
    {attributes}

    Examples
    --------
    >>> from core import ALS, simulate_banded
    >>> estimator = ALS().fit(simulate_banded((400, 6, 4)).series)
    >>> estimator.A_.shape, estimator.B_.shape, estimator.converged_
    ((6, 6), (4, 4), True)
    """

    def _solve(self, moments: Moments, progress: Progress) -> Solution:
        if self._warm_start:
            return descend(moments, self._warm_start, self._rule(), self.ridge, progress)
        solution, earlier = least_squares(moments, self._rule(), self.ridge, progress)
        self.diagnostics_["convergence"]["start_sweeps"] = earlier
        return solution
