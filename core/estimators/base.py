"""What the five estimators share."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self, get_args

from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from core.base import Array, InputError, Notice, Progress, no_progress, portion
from core.cost import fewest_steps
from core.diagnostics import Convergence, EstimatorDiagnostics
from core.dynamics import Dynamics
from core.estimators import checks
from core.estimators.moments import Moments
from core.estimators.notices import notices
from core.estimators.starts import least_squares
from core.estimators.sweeps import Rule, Solution, Stopping
from core.estimators.system import Factors, Side
from core.runtime import thread_count, threads


@dataclass(kw_only=True, eq=False, repr=False)
class Estimator(BaseEstimator, ABC):  # type: ignore[misc]
    """Estimates `Y_t = Σ_l A_l Y_{t-l} B_l' + E_t`, with `‖A_l‖_F = 1` and `tr(A_l) ≥ 0`.

    Parameters
    ----------
    lags : the lags l, such as (1,) or (1, 2, 12).
    tol, max_iter : the sweeps stop at a change below `tol`, or after `max_iter` of them.
    ridge : adds `ridge · diag(G)` to the Gram matrix G of every half-step.
    first : the side that is solved first, "a" or "b".
    stopping : the change is that of A and of B ("factors") or that of `B ⊗ A` ("kronecker").

    Attributes
    ----------
    terms_ : a `Term` for each lag, in rising order.
    A_, B_ : the (p1, p1) and (p2, p2) matrices of the first term.
    n_iter_, converged_ : the number of sweeps after the start, and whether they met `tol`.
    rss_ : the residual sum of squares.
    notices_ : what a user should know about the fit.
    diagnostics_ : an `EstimatorDiagnostics`.
    """

    lags: Sequence[int] = (1,)
    tol: float = 1e-6
    max_iter: int = 500
    ridge: float = 0.0
    first: Side = "a"
    stopping: Stopping = "factors"

    def fit(self, series: ArrayLike, progress: Progress = no_progress) -> Self:
        """Fits a complete (T, p1, p2) series as it stands: no intercept and no scaling."""
        lags = checks.checked_lags(self.lags)
        self._check_parameters()
        values = checks.checked_series(series, self._fewest_steps(lags))
        checks.check_magnitude(values)
        self.diagnostics_ = EstimatorDiagnostics(
            convergence=Convergence(changes=[], tol=float(self.tol), start_sweeps=0),
            bands=None,
            penalties=None,
        )
        self.notices_: tuple[Notice, ...] = ()
        with threads(thread_count()):
            # Several lags mean several starts, and so many more sweeps.
            moments = Moments(values, lags, sweeps=10 if len(lags) == 1 else 60)
            solution = self._solve(moments, progress)
            self.notices_ += tuple(notices(solution, lags, self.tol, self.ridge))
        self.terms_ = solution.factors.terms(lags)
        self.A_, self.B_ = self.terms_[0].A, self.terms_[0].B
        self.n_iter_, self.converged_ = len(solution.changes), solution.converged
        self.rss_ = solution.rss
        self.diagnostics_["convergence"]["changes"] = list(solution.changes)
        return self

    def predict(self, history: ArrayLike) -> Array:
        """The (p1, p2) forecast of the step after `history`, shaped (k, p1, p2), oldest first."""
        check_is_fitted(self, "terms_")
        past = checks.checked_series(history, self.terms_[-1].lag)
        shape = (len(self.A_), len(self.B_))
        if past.shape[1:] != shape:
            raise InputError(f"Each step of the history must be {shape}, not {past.shape[1:]}.")
        return Dynamics(self.terms_).step(lambda lag: past[-lag])

    @abstractmethod
    def _solve(self, moments: Moments, progress: Progress) -> Solution:
        """Finds the estimate, and sets the fitted attributes that are the method's own."""

    def _check_parameters(self) -> None:
        checks.check_between("tol", self.tol, 1e-300, 1e300)
        checks.check_number("max_iter", self.max_iter, 1, whole=True)
        checks.check_between("ridge", self.ridge, 0, 1e30)
        checks.check_choice("first", self.first, get_args(Side))
        checks.check_choice("stopping", self.stopping, get_args(Stopping))

    def _fewest_steps(self, lags: Sequence[int]) -> int:
        return fewest_steps(lags)

    def _rule(self) -> Rule:
        return Rule(self.tol, self.max_iter, self.first, self.stopping)

    def _start(self, moments: Moments, progress: Progress, share: float) -> Factors:
        """The least-squares estimate, which takes the first `share` of the progress."""
        rule = Rule(self.tol, self.max_iter, stopping=self.stopping)
        solution, earlier = least_squares(moments, rule, self.ridge, portion(progress, 0, share))
        self.diagnostics_["convergence"]["start_sweeps"] = earlier + len(solution.changes)
        return solution.factors
