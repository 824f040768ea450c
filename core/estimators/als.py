"""Iterated least squares."""

from core.base import Progress
from core.estimators.base import Estimator
from core.estimators.moments import Moments
from core.estimators.starts import least_squares
from core.estimators.sweeps import Solution


class ALS(Estimator):
    """Minimises `Σ_t ‖Y_t − Σ_l A_l Y_{t-l} B_l'‖_F²` over A and B in turn.

    With several lags the objective has local minima, and the best of a few fixed starts is kept.
    The parameters and attributes are those of `Estimator`.
    """

    def _solve(self, moments: Moments, progress: Progress) -> Solution:
        solution, earlier = least_squares(moments, self._rule(), self.ridge, progress)
        self.diagnostics_["convergence"]["start_sweeps"] = earlier
        return solution
