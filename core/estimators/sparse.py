"""The paper's Algorithm 2."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import get_args

from core.base import Array, InputError, Progress, portion
from core.cost import fewest_steps
from core.diagnostics import Penalties, PenaltyChoice, Tuning
from core.estimators import checks
from core.estimators.base import Estimator
from core.estimators.kernels import compile_kernels
from core.estimators.lasso import LassoSolver
from core.estimators.moments import Moments
from core.estimators.notices import tuning_notices
from core.estimators.sweeps import Solution, alternate, normalised
from core.estimators.system import Factors, Side, stacked
from core.estimators.tuning import Tuner, given_penalty


@dataclass(kw_only=True, eq=False, repr=False)
class Sparse(Estimator):
    """The Lasso on A and on B in turn, from the least-squares estimate.

    The step for A minimises `(1/n) Σ_t ‖Y_t − Σ_l A_l Y_{t-l} B_l'‖_F² + λ_a Σ_l ‖A_l‖_1`, and the
    step for B does the same with `λ_b` and the normalised A. Each λ is chosen in the first sweep.

    Parameters, beyond those of `Estimator`
    ----------
    lambdas : fixed penalties (a, b), instead of tuning.
    tuning : "ksc" (the default) for the stability of the selection, "cv_min" for the least
        cross-validated error, or "cv_1se" for the largest λ within a standard error of that.
    seed : draws the splits or folds.

    Attributes, beyond those of `Estimator`
    ----------
    lambdas_ : the penalties (a, b). Passed back as `lambdas`, they reproduce the fit.
    """

    lambdas: tuple[float, float] | None = None
    tuning: Tuning | None = None
    seed: int = 0

    def _check_parameters(self) -> None:
        super()._check_parameters()
        checks.check_number("seed", self.seed, 0, whole=True)
        if self.tuning is not None:
            checks.check_choice("tuning", self.tuning, get_args(Tuning))
        if self.lambdas is not None:
            checks.check_pair("lambdas", self.lambdas)
            if self.tuning is not None:
                raise InputError("Give either lambdas or a tuning rule to choose them, not both.")

    def _fewest_steps(self, lags: Sequence[int]) -> int:
        return fewest_steps(lags, (self.tuning or "ksc") if self.lambdas is None else None)

    def _solve(self, moments: Moments, progress: Progress) -> Solution:
        compile_kernels(progress)
        start = self._start(moments, progress, 0.2)
        if self.lambdas is None:
            penalties = self._tune(moments, start, portion(progress, 0.2, 0.85))
            self.notices_ += tuple(tuning_notices(penalties))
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
            told = portion(progress, done, done + 0.5)
            choice = Tuner(whole, parts, self.tuning or "ksc", self.seed, self.ridge, told).choose()
            return choice, stacked(LassoSolver(choice["value"], self.ridge)(whole))

        if self.first == "a":
            for_a, a = choose("a", start.b, 0)
            for_b, _ = choose("b", normalised(a, start.a), 0.5)
        else:
            for_b, b = choose("b", start.a, 0)
            for_a, _ = choose("a", b, 0.5)
        return Penalties(a=for_a, b=for_b)
