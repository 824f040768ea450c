"""What to fit, and whether a series of a given shape can take it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from core.common import InputError
from core.estimators import cost
from core.estimators.diagnostics import Tuning
from core.estimators.options import check_ranks, checked_options, choice
from core.estimators.registry import METHODS
from core.inference.cost import inference_memory
from core.preprocessing.options import Bounds, Exclusion, leave_no_step
from core.preprocessing.transform import Preprocess

METHOD_NAMES = ("auto", *METHODS)

_SPECIFIC_OPTIONS = tuple(dict.fromkeys(name for m in METHODS.values() for name in m.options))
_CALIBRATION_BYTES = 160 * 2**20
_COMBINATION_BYTES = 200 * 2**20
_OWN_LAG_BYTES = 400 * 2**20
_COVARIATE_FORMS = 16
_WIDE_LABELS, _WIDE_RATIO = 64, 12
_EARLIER_FOLDS = (0.65, 0.5)
_ENOUGH_HELD_OUT = 60
_SMALL_VALUES = 300_000
_AUTO_VALUES = 10_000_000
_AUTO_STEPS = (60, 20_000)


@dataclass(frozen=True, kw_only=True)
class FitSpec:
    """A method and its options, for `fit` and `backtest`. None leaves an option to the method.

    Parameters
    ----------
    method : str, default "auto"
        "auto" chooses everything by validation. Any other, such as "als", "banded" or "sparse",
        runs the estimator of that name.
    lags : sequence of int, default None
        The lags of the autoregression, such as (1, 2, 12). None means (1,), or auto's choice.
    tol : float, default 1e-6
        The sweeps stop when A and B change by less.
    max_iter : int, default 500
        The most sweeps. One sweep solves for A and then for B.
    seed : int, default 0
        Seeds every random choice, such as the splits that tune λ.
    ridge : float, default 0.0
        Shrinkage, relative to the diagonal of the Gram matrix. auto shrinks by at least this.
    bandwidths : (int, int), default None
        For "banded": fixed half-widths of A and of B, in place of the choice by BIC.
    min_bandwidth : int, default None
        For "banded": the smallest half-width that BIC considers. None means 1.
    max_bandwidth : int, default None
        For "banded": the largest half-width that BIC considers. None means
        `ceil(sqrt(T − max(lags)))`. It is never more than p − 1.
    lambdas : (float, float), default None
        For "sparse": fixed penalties on A and on B, in place of tuning.
    tuning : {"ksc", "cv_min", "cv_1se"}, default None
        For "sparse": the rule that chooses λ; see `Sparse`. None means "ksc".
    first : {"a", "b"}, default None
        For the iterative named methods: the matrix that is solved for first. None means "a".
    stopping : {"factors", "kronecker"}, default None
        For the iterative named methods: whether `tol` applies to A and B (which None means), or
        to `B ⊗ A`.
    preprocess : Preprocess, default None
        What is done to each cell before the fit. None means nothing, or auto's choice.
    season_length : int, default None
        The number of time steps in a season, such as 12 for monthly data.
    horizon : int, default None
        For "auto": the number of steps ahead that it chooses and weights its members for. Any
        horizon can still be forecast. None means a season, but from 6 to 48 steps.
    outliers : {"ignore", "keep"}, default None
        "ignore" finds spikes and passing shocks, names them and learns without them. None means
        "ignore" for "auto", and "keep" for the named methods.
    exclude : sequence of Exclusion, default ()
        Time steps to treat as missing.
    bounds : Bounds, default None
        Limits that forecasts stay within.
    combine : bool, default None
        For "auto": False keeps it to the matrix autoregression, so that the coefficients describe
        all of the model. None means True.
    covariates : sequence of str, default None
        Which of the covariates that are given to use. None means all, of which "auto" keeps those
        that help.
    ranks : (int, int), default None
        For "reduced_rank": fixed ranks of A and of B, in place of the choice by BIC.
    order : {"given", "learned"}, default None
        For "banded": "learned" finds the orders of the rows and columns that the bands follow.
        None means "given".
    ordered : (bool, bool), default None
        For "auto": whether the rows, and the columns, are known to stand in a meaningful order,
        as latitudes do. Other sides get bands only along an order that the data show.
    standard_errors : bool, default False
        For "als", "mle", "banded" and "sparse": also finds the standard errors of A and B, for
        `Model.standard_errors` and `Model.impulse_intervals`.

    Raises
    ------
    InputError
        If an option is out of range, contradicts another or does not belong to the method.

    Examples
    --------
    >>> from core import FitSpec
    >>> FitSpec(method="banded", lags=[12, 1]).lags
    (1, 12)
    """

    method: str = "auto"
    lags: tuple[int, ...] | None = None
    tol: float = 1e-6
    max_iter: int = 500
    seed: int = 0
    ridge: float = 0.0
    bandwidths: tuple[int, int] | None = None
    min_bandwidth: int | None = None
    max_bandwidth: int | None = None
    lambdas: tuple[float, float] | None = None
    tuning: Tuning | None = None
    first: Literal["a", "b"] | None = None
    stopping: Literal["factors", "kronecker"] | None = None
    preprocess: Preprocess | None = None
    season_length: int | None = None
    horizon: int | None = None
    outliers: Literal["ignore", "keep"] | None = None
    exclude: Sequence[Exclusion] = ()
    bounds: Bounds | None = None
    combine: bool | None = None
    covariates: Sequence[str] | None = None
    ranks: tuple[int, int] | None = None
    order: Literal["given", "learned"] | None = None
    ordered: tuple[bool, bool] | None = None
    standard_errors: bool = False

    def __post_init__(self) -> None:
        choice("method", self.method, METHOD_NAMES)
        for option in _SPECIFIC_OPTIONS:
            takers = [name for name, method in METHODS.items() if option in method.options]
            given = getattr(self, option)
            if given is not None and given is not False and self.method not in takers:
                raise InputError(
                    f"Method {self.method} does not take {option}; remove it, or use method "
                    f"{' or '.join(takers)}."
                )
        for option, value in checked_options(vars(self)).items():
            object.__setattr__(self, option, value)
        if not (
            isinstance(self.exclude, Sequence)
            and all(isinstance(each, Exclusion) for each in self.exclude)
        ):
            raise InputError(f"exclude must be a list of core.Exclusion, not {self.exclude!r}.")
        object.__setattr__(self, "exclude", tuple(self.exclude))
        if not isinstance(self.bounds, Bounds | None):
            raise InputError(f"bounds must be a core.Bounds, not {self.bounds!r}.")
        if (names := self.covariates) is not None:
            if isinstance(names, str) or not all(isinstance(name, str) for name in names):
                raise InputError(f"covariates must be a list of names, not {names!r}.")
            object.__setattr__(self, "covariates", tuple(dict.fromkeys(names)))
        if self.combine and self.method != "auto":
            raise InputError(f"Method {self.method} does not take combine; use method auto.")
        if self.ordered and self.method != "auto":
            raise InputError(
                f"Method {self.method} does not take ordered; remove it, or use method auto."
            )

    def fewest_steps(self) -> int:
        """The length of the shortest series that can be fitted.

        Returns
        -------
        int
            A number of time steps.
        """
        tuned = self.method == "sparse" and self.lambdas is None
        steps = cost.fewest_steps(self.lags or (1,), (self.tuning or "ksc") if tuned else None)
        if self.preprocess is not None:
            steps += max(self.preprocess.differences(self.season_length), default=0)
            if self.preprocess.seasonal_means:
                steps = max(steps, 2 * (self.season_length or 1))
        # auto holds a fifth of the steps back to compare its candidates.
        return steps + (steps + 3) // 4 if self.method == "auto" else steps

    def check(self, shape: Sequence[int]) -> None:
        """Checks, without any data, that a series of this shape can be fitted.

        Parameters
        ----------
        shape : (int, int, int)
            The series' (T, p1, p2).

        Raises
        ------
        InputError
            If it is too short, or seasonal preprocessing lacks a `season_length`.
        """
        steps = self.preprocess.steps if self.preprocess else ()
        seasonal = [step for step in steps if step.startswith("seasonal")]
        if seasonal and (self.season_length or 1) < 2:
            raise InputError(f"{seasonal[0]} needs a season_length of 2 or more; give one.")
        check_ranks(self.ranks, shape[1:])
        for each in self.exclude:
            for side, given, size in (
                ("row", each.rows, shape[1]),
                ("column", each.columns, shape[2]),
            ):
                if given and max(given) >= size:
                    raise InputError(
                        f"exclude names {side} {max(given)}, but the last is {size - 1}."
                    )
        if leave_no_step(self.exclude, shape[0]):
            raise InputError("exclude leaves no value in the training steps.")
        if shape[0] < (fewest := self.fewest_steps()):
            raise InputError(
                f"Too few time steps: method {self.method} with these lags and this preprocessing "
                f"needs at least {fewest} to train on, and has {shape[0]}."
            )

    def memory(self, shape: Sequence[int], covariates: Sequence[int] = ()) -> int:
        """Estimates the fit's peak memory from above.

        Parameters
        ----------
        shape : (int, int, int)
            The series' (T, p1, p2).
        covariates : sequence of int, default ()
            For each covariate, the number of values that it has in a step.

        Returns
        -------
        int
            Bytes, the series included.
        """
        steps, p1, p2 = shape
        matrix, lags = 8 * p1 * p2, self.lags or (1,)
        if self.method == "auto":
            kept = min(steps, auto_steps(p1 * p2, self.season_length))
            depth = min(kept, max(lags) if self.lags else 4 * (self.season_length or 1) + 12)
            count = len(self.lags or (1, 2, 3))
            wide = wide_axis((p1, p2))
            mixed = (kept, p1, p2) if wide is None else (kept, min(p1, p2), 1)
            fitting = cost.least_squares_memory(mixed, count)
            held, working = 2 * steps + 8 * kept, max(16 * kept + 4 * count**2, 6 * steps)
            fitting += _COMBINATION_BYTES + min(_OWN_LAG_BYTES, 4 * 30**2 * matrix)
        else:
            depth = max(lags) if len(lags) > 1 else 0
            fitting = METHODS[self.method].memory(shape, len(lags))
            if self.standard_errors:
                fitting += inference_memory(shape, len(lags))
            # Preprocessing and the filling of gaps each work on copies of the series.
            held, working = steps, steps * (3 if self.preprocess and self.preprocess.steps else 2)
        # A covariate is held in several forms, such as a curve's, and each has an effect by cell.
        fitting += steps * (8 * _COVARIATE_FORMS * sum(covariates) + 4 * matrix * len(covariates))
        # Afterwards, the spectral radius iterates on states of `depth` matrices.
        return fitting + matrix * (held + max(working, 32 * depth)) + _CALIBRATION_BYTES


def default_train_size(steps: int) -> int:
    """The number of steps that a holdout fit learns from. The last fifth of `steps` tests it."""
    return steps - max(1, round(steps / 5))


def validation_splits(shape: Sequence[int], spec: FitSpec) -> list[tuple[int, int]]:
    """The (start, end) of each stretch of steps that tests a holdout, latest first.

    A fifth of a short series is too few steps to judge by, so earlier stretches join it.
    """
    steps, p1, p2 = shape
    found = [(default_train_size(steps), steps)]
    fewest = max(spec.fewest_steps(), 12, 2.5 * (spec.season_length or 1))
    for share in _EARLIER_FOLDS:
        start, end = round(share * steps), found[-1][0]
        if steps - end < _ENOUGH_HELD_OUT and fewest <= start and steps * p1 * p2 <= _SMALL_VALUES:
            found.append((start, end))
    return found


def auto_steps(cells: int, season_length: int | None) -> int:
    """How many of the latest time steps `auto` learns from."""
    fewest, most = _AUTO_STEPS
    return max(min(_AUTO_VALUES // cells, most), fewest, 4 * (season_length or 1))


def wide_axis(shape: Sequence[int]) -> int | None:
    """The side of (p1, p2), 0 or 1, whose p × p matrix would far outgrow the grid itself."""
    axis = int(shape[1] > shape[0])
    return axis if shape[axis] > max(_WIDE_LABELS, _WIDE_RATIO * shape[1 - axis]) else None
