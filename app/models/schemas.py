"""Models as the API takes and shows them."""

from typing import Any

from pydantic import ConfigDict, Field, with_config

import core
from app.http.paging import Page
from app.jobs.schemas import JobOut, JobQuery
from app.models.aliases import Alias
from app.models.findings import Finding
from app.models.spec import Bandwidths, Lambdas, ModelSpec, Preprocess, Ranks
from app.schemas import Matrix, Output


class NewModel(ModelSpec):
    dataset_id: str
    """The `id` that the upload returned."""


class Sparsity(Output):
    """The share of zeros in A and in B."""

    a: float
    b: float


class ModelResult(Output):
    bandwidths: Bandwidths | None
    lambdas: Lambdas | None
    ranks: Ranks | None = None
    row_order: list[str] | None = None
    """The rows in the order that was learned, if one was. A keeps the dataset's order."""
    column_order: list[str] | None = None
    """The columns in the order that was learned, if one was. B keeps the dataset's order."""
    sparsity: Sparsity
    iterations: int
    converged: bool
    spectral_radius: float
    stable: bool
    """Whether the spectral radius is below 1. If not, forecasts grow without bound."""
    fit_seconds: float
    lags: list[int]
    preprocess: Preprocess
    season_length: int | None
    covariates: list[str] = Field(default_factory=list)
    """Those that it uses, and so needs future values of."""
    min_history: int
    """The fewest time steps that a forecast needs, as a `history` or before an `origin`."""


class Model(JobOut):
    alias: str | None
    automatic: bool
    """Whether `refit_every` queued it."""
    spec: ModelSpec
    """As submitted, with the defaults that depend on the dataset filled in."""
    result: ModelResult | None


class ModelQuery(JobQuery):
    alias: Alias | None = None
    """Only those with this alias, failed refits included."""


class ModelPage(Page[Model]):
    pass


@with_config(ConfigDict(use_attribute_docstrings=True))
class Diagnostics(core.Diagnostics):
    """The record of a fit. A part that does not apply is null."""

    screening: list[Finding]  # type: ignore[misc]
    """What screening found in the training steps: latest first, and at most 1,000."""


class Term(Output):
    """`A Z[t - lag] B'`, where Z is the preprocessed series.

    `auto` does not mix along a very wide side. That side's matrix is the identity, given as `[]`
    beyond 2,000 labels.
    """

    model_config = ConfigDict(json_schema_serialization_defaults_required=False)

    lag: int
    A: Matrix
    B: Matrix
    A_se: Matrix | None = None
    """With `standard_errors`. 0 for an entry held at zero, null for one that is undetermined."""
    B_se: Matrix | None = None
    """As `A_se`, for B."""
    A_significant: list[list[bool]] | None = None
    """With `standard_errors`: the entries that are not zero, at a false discovery rate of 5%."""
    B_significant: list[list[bool]] | None = None
    """As `A_significant`, for B."""
    A_debiased: Matrix | None = None
    """With `standard_errors`, for `sparse` or a `ridge`: A without the penalty. Centre intervals
    on this."""
    B_debiased: Matrix | None = None
    """As `A_debiased`, for B."""


class OwnLag(Output):
    """`D * Z[t - lag]`, cell by cell."""

    lag: int
    D: Matrix


class CovariateEffect(Output):
    """How each cell moves with a covariate. These are associations, not proof of cause."""

    name: str
    multiplicative: list[list[bool]]
    """Where effects are changes in the log of the value. Elsewhere they are in its units."""
    slope: Matrix | None
    """For a number, the effect of one unit more at the same step, near its mean. For a flag, the
    effect of its being on."""
    elasticity: list[list[float | None]] | None
    """For a number that is always positive, the percent change for 1% more of it."""
    overall_slope: Matrix | None
    """The `slope` when the covariate rises in every cell and stays there. It differs if the model
    also uses the step before, or the mean over rows or columns."""
    categories: dict[str, Matrix] | None
    """For text, the effect of each category beside the commonest."""
    curved: bool
    """Whether the slope changes along the covariate's range, beyond what logs allow for."""


class Coefficients(Output):
    rows: list[str]
    """The labels of A's rows and columns."""
    columns: list[str]
    """The labels of B's rows and columns."""
    terms: list[Term]
    own_lags: list[OwnLag]
    preprocess: Preprocess
    season_length: int | None
    preprocess_parameters: dict[str, list[Any]]
    """What preprocessing learned, as arrays whose last two dimensions are rows and columns."""
    covariates: list[CovariateEffect]
    """Those that the model uses. The terms describe what their effects leave."""
