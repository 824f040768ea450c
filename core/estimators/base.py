"""What all estimators share."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self, cast

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, clone
from sklearn.utils.validation import check_is_fitted

from core.common import Array, InputError, Notice, Progress, no_progress, portion
from core.common.dynamics import Dynamics
from core.common.parallel import thread_count, threads
from core.common.series import as_series, check_complete, check_magnitude
from core.estimators.cost import fewest_steps
from core.estimators.diagnostics import Convergence, EstimatorDiagnostics
from core.estimators.options import checked_options
from core.estimators.solvers.moments import Moments
from core.estimators.solvers.starts import least_squares
from core.estimators.solvers.sweeps import Solution, Stopping, StoppingRule
from core.estimators.solvers.system import Factors, Side
from core.estimators.warnings import solution_warnings

# Sums of squares of values beyond this, or of none above its inverse, leave the range of a float.
_LARGEST = 1e100
# What is left of a warm start by then is too little to show in forecasts.
_WARM_REDUCTION = 0.1
# A sweep that leaves less than this share of the change before it converges quickly.
_QUICK = 0.15
# On fewer values than this a fresh start costs next to nothing.
_WARM_VALUES = 50_000

_PARAMETERS = """\
lags : sequence of int, default (1,)
    The lags l, such as (1, 2, 12). Each gets an A and a B of its own.
tol : float, default 1e-6
    The sweeps stop when the estimate changes by less.
max_iter : int, default 500
    The most sweeps. One sweep solves for A and then for B.
ridge : float, default 0.0
    Adds `ridge · diag(G)` to the Gram matrix G of every half-step.
first : {"a", "b"}, default "a"
    The matrix that is solved for first.
stopping : {"factors", "kronecker"}, default "factors"
    Whether `tol` applies to the changes of A and of B, or to that of `B ⊗ A`."""

_ATTRIBUTES = """\
terms_ : tuple of Term
    The A and B of each lag, in rising order, with `‖A‖_F = 1` and `tr(A) ≥ 0`.
A_, B_ : ndarray of shape (p1, p1) and (p2, p2)
    The matrices of the first term.
n_iter_ : int
    The number of sweeps after the starting estimate.
converged_ : bool
    Whether the sweeps met `tol`.
rss_ : float
    The residual sum of squares.
notices_ : tuple of Notice
    The warnings about the fit.
diagnostics_ : dict
    `convergence`, `bands`, `penalties` and `ranks`, as in `Diagnostics`."""


@dataclass(kw_only=True, eq=False, repr=False)
class Estimator(BaseEstimator, ABC):  # type: ignore[misc]
    """Estimates `Y_t = Σ_l A_l Y_{t-l} B_l' + E_t`, with `‖A_l‖_F = 1` and `tr(A_l) ≥ 0`.

    A subclass implements `_solve`, and declares its own options as dataclass fields. In its
    docstring, `{parameters}` and `{attributes}` stand for those that all estimators share.
    """

    lags: Sequence[int] = (1,)
    tol: float = 1e-6
    max_iter: int = 500
    ridge: float = 0.0
    first: Side = "a"
    stopping: Stopping = "factors"

    # Set by `refitted` alone. Without an annotation it is no option.
    _warm_start = cast(Factors | None, None)

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if cls.__doc__:
            text = inspect.cleandoc(cls.__doc__)
            cls.__doc__ = text.replace("{parameters}", _PARAMETERS).replace(
                "{attributes}", _ATTRIBUTES
            )

    def fit(
        self,
        series: ArrayLike,
        progress: Progress | ArrayLike | None = None,
        *,
        y: ArrayLike | None = None,
    ) -> Self:
        """Fits a complete series as it stands, with no intercept and no scaling.

        Parameters
        ----------
        series : array-like of shape (T, p1, p2)
            Finite values, oldest first. `core.fit` takes series with gaps.
        progress : callable, default None
            Called with the name of the stage and the fraction done. Anything else in this
            position is taken as the `y` that scikit-learn passes, and ignored.
        y : array-like, default None
            Ignored: the series is its own target.

        Returns
        -------
        self
            The estimator, with its fitted attributes set.

        Raises
        ------
        InputError
            If an option is invalid, or the series is too short, incomplete or of another shape.
        """
        lags = checked_options(self.get_params()).get("lags", (1,))
        values = as_series(series)
        check_complete(values, self._fewest_steps(lags))
        check_magnitude(values, _LARGEST)
        report = progress if callable(progress) else no_progress
        self.diagnostics_ = EstimatorDiagnostics(
            convergence=Convergence(changes=[], tol=float(self.tol), start_sweeps=0),
            bands=None,
            penalties=None,
            ranks=None,
        )
        self.notices_: tuple[Notice, ...] = ()
        with threads(thread_count()):
            # Several lags need several starts, which take many more sweeps.
            sweeps = 3 if self._warm_start else 10 if len(lags) == 1 else 60
            moments = Moments(values, lags, sweeps=sweeps)
            solution = self._solve(moments, report)
            self.notices_ += tuple(solution_warnings(solution, lags, self.tol, self.ridge))
        self.terms_ = solution.factors.terms(lags)
        self.A_, self.B_ = self.terms_[0].A, self.terms_[0].B
        self.n_iter_, self.converged_ = len(solution.changes), solution.converged
        self.rss_ = solution.rss
        self.diagnostics_["convergence"]["changes"] = list(solution.changes)
        return self

    def predict(self, history: ArrayLike) -> Array:
        """Forecasts one step.

        Parameters
        ----------
        history : array-like of shape (k, p1, p2)
            At least `max(lags)` finite steps, oldest first.

        Returns
        -------
        ndarray of shape (p1, p2)
            `Σ_l A_l Y_{t-l} B_l'` for the step t after `history`.

        Raises
        ------
        InputError
            If `history` is too short, incomplete or of another shape.
        sklearn.exceptions.NotFittedError
            If `fit` has not been called.
        """
        check_is_fitted(self, "terms_")
        past = as_series(history, "history")
        check_complete(past, self.terms_[-1].lag)
        shape = (len(self.A_), len(self.B_))
        if past.shape[1:] != shape:
            raise InputError(f"Each step of the history must be {shape}, not {past.shape[1:]}.")
        return Dynamics(self.terms_).step(lambda lag: past[-lag])

    @abstractmethod
    def _solve(self, moments: Moments, progress: Progress) -> Solution:
        """Finds the estimate, and sets the fitted attributes that are the method's own."""

    def _fewest_steps(self, lags: Sequence[int]) -> int:
        return fewest_steps(lags)

    def _rule(self) -> StoppingRule:
        reduction = _WARM_REDUCTION if self._warm_start else 0.0
        return StoppingRule(self.tol, self.max_iter, self.first, self.stopping, reduction)

    def _start(self, moments: Moments, progress: Progress, share: float) -> Factors:
        """The least-squares estimate, which takes the first `share` of the progress."""
        if self._warm_start:
            return self._warm_start
        rule = StoppingRule(self.tol, self.max_iter, stopping=self.stopping)
        solution, earlier = least_squares(moments, rule, self.ridge, portion(progress, 0, share))
        self.diagnostics_["convergence"]["start_sweeps"] = earlier + len(solution.changes)
        return solution.factors


def refitted(fitted: Estimator, series: Array, **options: Any) -> Estimator:
    """The same estimator with other `options`, fitted to part of the series that `fitted` saw.

    Where sweeps forget their start quickly, a few from the earlier estimate will do. Elsewhere that
    would carry over what the rest of the series taught it, so the fit starts afresh.
    """
    estimator: Estimator = clone(fitted).set_params(**options)
    a, b = (np.array([getattr(term, side) for term in fitted.terms_]) for side in "AB")
    changes = fitted.diagnostics_["convergence"]["changes"]
    quick = len(changes) > 1 and changes[-1] < changes[0] * _QUICK ** (len(changes) - 1)
    # Sweeps never bring a zero term back.
    if quick and series.size >= _WARM_VALUES and b.any(axis=(1, 2)).all():
        estimator._warm_start = Factors(a, b)
    return estimator.fit(series)
