"""What a fit reports beside its model. Diagnostics are ready for JSON and finite."""

from dataclasses import dataclass
from typing import Literal, NotRequired

from typing_extensions import TypedDict

from core.common import Notice
from core.common.findings import Kind
from core.common.warnings import HasWarnings
from core.estimators.diagnostics import EstimatorDiagnostics
from core.model.fitted import Model
from core.preprocessing.transform import Preprocess

Structure = Literal["none", "dense", "banded", "sparse"]


class Candidate(TypedDict):
    """One model that `auto` compared."""

    preprocess: list[str]
    structure: Structure
    """The form of A and B; `none` when the model has no such terms."""
    lags: list[int]
    own_lags: list[int]
    ridge: float | None
    bandwidth: int | None
    """None for a banded candidate means that BIC chose each row's."""
    penalty: float | None
    """The λ of a sparse candidate, as a share of the λ that would zero the matrix."""
    rmsse: float | None
    """Its score one step ahead on the validation steps."""
    weight: float
    """Its share in the matrix autoregression, which is an average of candidates."""


class MemberShare(TypedDict):
    """One of the forecasts that `auto` combines."""

    kind: Literal["matrix_autoregression", "autoregression", "smoothing", "regression"]
    """The model's coefficients describe the `matrix_autoregression`. An `autoregression` is
    another one, on other preprocessing."""
    description: str
    weight: float
    """Its share in the mean, averaged over the horizon."""
    rmsse: float | None
    """Its score alone, over the horizon, on the validation steps."""


class Combination(TypedDict):
    """How `auto` combines its members."""

    horizon: int
    """The number of steps ahead that the members were chosen and weighted for."""
    members: list[MemberShare]
    """The matrix autoregression comes first."""
    rmsse: float | None
    """The combination's score on the validation steps that set its weights."""


class ScreeningFinding(TypedDict):
    """One kind of trouble, over the same time steps in one or more cells."""

    kind: Kind
    start: int
    stop: int
    """The steps are `start` to `stop − 1`, counted from 0."""
    cells: list[list[int]]
    """The row and column of each cell, from 0."""
    value: float | None
    """The observation, where the finding is a single one."""


class EffectRecord(TypedDict):
    """A covariate, the `calendar` or the `holidays`, and what the model made of it."""

    name: str
    kept: bool
    parts: list[str]
    """What its effect consists of, in words."""
    size: float
    """The standard deviation of its effect, as a share of the values', averaged over cells."""


class Selection(TypedDict):
    """What `auto` compared, and why it chose as it did."""

    validation_steps: int
    candidates: list[Candidate]
    """Best score first."""
    reasons: list[str]


class HoldoutScore(TypedDict):
    """One-step errors of the model, named `model`, or of a baseline."""

    name: str
    rmse: float | None
    mae: float | None
    rmsse: float | None


class Holdout(TypedDict):
    """The method and the baselines, fitted without the latest training steps and scored on them."""

    train_size: int
    steps: int
    scores: list[HoldoutScore]
    used_in_selection: bool
    """`auto` chose on these same steps, which flatters its score a little."""


class Residuals(TypedDict):
    """The one-step errors of the latest training steps, on the preprocessed scale."""

    steps: int
    lags: list[int]
    autocorrelation: list[float]
    """At each lag, the mean over cells."""
    share_outside: list[float]
    """At each lag, the share of cells beyond `bound`; about 0.05 for white noise."""
    bound: float
    """1.96 / √steps."""


class Diagnostics(EstimatorDiagnostics):
    """The record of a fit, as a dictionary that is ready for JSON.

    Attributes
    ----------
    convergence : dict
        How far each sweep moved the estimate.
    bands : dict or None
        For "banded", each row's bandwidth and the BIC that chose it.
    penalties : dict or None
        For "sparse", each λ and the curve that chose it.
    ranks : dict or None, optional
        For "reduced_rank", each rank and the BIC that chose it.
    residuals : dict
        The autocorrelation of the one-step errors.
    holdout : dict or None
        One-step scores on the latest steps beside the baselines'; None for a very short series.
    selection : dict or None
        For "auto", the candidates with their scores and weights.
    combination : dict or None, optional
        For "auto", the members and their shares.
    screening : list of dict, optional
        What screening found, latest first; see `Finding`.
    effects : list of dict, optional
        The covariates, the calendar and the holidays: which were kept, and their sizes.
    """

    residuals: Residuals
    holdout: Holdout | None
    selection: Selection | None
    combination: NotRequired[Combination | None]
    screening: NotRequired[list[ScreeningFinding]]
    effects: NotRequired[list[EffectRecord]]


@dataclass(frozen=True)
class Summary:
    """The headline facts of a fit. Each pair is for A and for B.

    Parameters
    ----------
    bandwidths : (int, int) or None
        For "banded", the largest half-width of a row.
    lambdas : (float, float) or None
        For "sparse", the penalties.
    sparsity : (float, float)
        The share of entries that are zero.
    iterations : int
        The number of sweeps after the starting estimate.
    converged : bool
        Whether the sweeps met `tol`.
    spectral_radius : float
        As in `Model`.
    stable : bool
        Whether the spectral radius is below 1.
    lags : tuple of int
        Every lag that has a term or own-lag coefficients.
    preprocess : Preprocess
        The preprocessing that was given or chosen.
    season_length : int or None
        The number of time steps in a season.
    ranks : (int, int) or None, default None
        For "reduced_rank", the ranks.
    row_order, column_order : tuple of int or None, default None
        For "banded" on a learned order, the positions of the rows and columns in that order.
    """

    bandwidths: tuple[int, int] | None
    lambdas: tuple[float, float] | None
    sparsity: tuple[float, float]
    iterations: int
    converged: bool
    spectral_radius: float
    stable: bool
    lags: tuple[int, ...]
    preprocess: Preprocess
    season_length: int | None
    ranks: tuple[int, int] | None = None
    row_order: tuple[int, ...] | None = None
    column_order: tuple[int, ...] | None = None


@dataclass(frozen=True, eq=False)
class Fit(HasWarnings):
    """What `fit` returns.

    Parameters
    ----------
    model : Model
        The fitted model, which forecasts.
    summary : Summary
        The headline facts.
    diagnostics : Diagnostics
        The detailed record.
    notices : tuple of Notice
        The warnings about the fit.
    """

    model: Model
    summary: Summary
    diagnostics: Diagnostics
    notices: tuple[Notice, ...]
