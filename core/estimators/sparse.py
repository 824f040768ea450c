"""The paper's Algorithm 2."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from core.common import Array, Progress, portion
from core.estimators.base import Estimator
from core.estimators.cost import fewest_steps
from core.estimators.diagnostics import Penalties, PenaltyChoice, Tuning
from core.estimators.kernels import compile_kernels
from core.estimators.solvers.lasso import LassoSolver
from core.estimators.solvers.moments import Moments
from core.estimators.solvers.sweeps import Solution, alternate, normalised
from core.estimators.solvers.system import Factors, Side, stacked
from core.estimators.solvers.tuning import Tuner, given_penalty
from core.estimators.warnings import tuning_warnings


@dataclass(kw_only=True, eq=False, repr=False)
class Sparse(Estimator):
    """The Lasso on A and on B in turn, from the least-squares estimate.

    The step for A minimises `(1/n) Σ_t ‖Y_t − Σ_l A_l Y_{t-l} B_l'‖_F² + λ_a Σ_l ‖A_l‖_1`, and the
    step for B does the same with `λ_b` and the normalised A. Each λ is chosen in the first sweep.

    Parameters
    ----------
    {parameters}
    lambdas : (float, float), default None
        Fixed penalties on A and on B, in place of tuning.
    tuning : {"ksc", "cv_min", "cv_1se"}, default None
        Chooses λ for the stability of the selected entries ("ksc", which None means), for the
        least cross-validated error, or as the largest within a standard error of that.
    seed : int, default 0
        Seeds the splits or folds of the tuning.

    Attributes
    ----------
    {attributes}
    lambdas_ : (float, float)
        The penalties on A and on B. Passed back as `lambdas`, they reproduce the fit.

    Examples
    --------
    >>> from core import Sparse, simulate_sparse
    >>> estimator = Sparse().fit(simulate_sparse((400, 10, 10)).series)
    >>> bool((estimator.A_ == 0).mean() > 0.5)
    True
    """

    lambdas: tuple[float, float] | None = None
    tuning: Tuning | None = None
    seed: int = 0

    def _fewest_steps(self, lags: Sequence[int]) -> int:
        return fewest_steps(lags, (self.tuning or "ksc") if self.lambdas is None else None)

    def _solve(self, moments: Moments, progress: Progress) -> Solution:
        compile_kernels(progress)
        start = self._start(moments, progress, 0.2)
        if self.lambdas is None:
            penalties = self._tune(moments, start, portion(progress, 0.2, 0.85))
            self.notices_ += tuple(tuning_warnings(penalties))
        else:
            given = [given_penalty(float(value)) for value in self.lambdas]
            penalties = Penalties(a=given[0], b=given[1])
        self.lambdas_ = (penalties["a"]["value"], penalties["b"]["value"])
        self.diagnostics_["penalties"] = penalties
        a, b = (LassoSolver(value, self.ridge) for value in self.lambdas_)
        return alternate(moments, (a, b), start, self._rule(), portion(progress, 0.85, 1))

    def _tune(self, moments: Moments, start: Factors, progress: Progress) -> Penalties:
        """Goes through the first sweep, choosing each λ just before its half-step."""

        def choose(side: Side, other: Array, done: float) -> tuple[PenaltyChoice, Array]:
            whole = moments.whole(side, other)
            parts = partial(moments.parts, side, other)
            report = portion(progress, done, done + 0.5)
            choice = Tuner(
                whole, parts, self.tuning or "ksc", self.seed, self.ridge, report
            ).choose()
            return choice, stacked(LassoSolver(choice["value"], self.ridge)(whole))

        if self.first == "a":
            for_a, a = choose("a", start.b, 0)
            for_b, _ = choose("b", normalised(a, start.a), 0.5)
        else:
            for_b, b = choose("b", start.a, 0)
            for_a, _ = choose("a", b, 0.5)
        return Penalties(a=for_a, b=for_b)
