"""How to fit a model: the fields that models and backtests share. `core.FitSpec` checks them."""

from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field, ValidationInfo, field_validator

import core
from app.datasets.tables import Dataset
from app.errors import Invalid, OverLimit
from app.models import exclusions
from app.models.aliases import Alias
from app.models.known import covariate_columns
from app.schemas import Horizon, Input, Steps
from app.series.calendars import REGION_PATTERN
from app.settings import Settings
from core.schemas.spec import METHOD_NAMES

if TYPE_CHECKING:
    Method = str
else:
    Method = Literal[METHOD_NAMES]

Bandwidth = Annotated[int, Field(ge=0, le=100_000)]
Rank = Annotated[int, Field(ge=1, le=100_000)]
Penalty = Annotated[float, Field(ge=0)]


class Bandwidths(Input):
    """How far from the diagonal A and B may be other than zero."""

    a: Bandwidth
    b: Bandwidth


class Lambdas(Input):
    """The Lasso penalties on A and on B."""

    a: Penalty
    b: Penalty


class Ranks(Input):
    """The ranks of A and of B: at most the number of rows, and of columns."""

    a: Rank
    b: Rank


class Ordered(Input):
    """Whether the rows, and the columns, stand in an order that means something."""

    rows: bool
    columns: bool


class Preprocess(Input):
    """Applied to each cell, learned on the training steps, and undone in forecasts."""

    center: bool = False
    scale: bool = False
    log: bool = False
    difference: bool = False
    seasonal_difference: bool = False
    seasonal_means: bool = False


class Bounds(Input):
    """Limits that forecasts, intervals and quantiles stay within."""

    lower: float | None = None
    upper: float | None = None


class ModelOptions(Input):
    method: Method = "auto"
    """`auto` screens the data, and combines a matrix autoregression with other forecasts."""
    lags: list[Steps] | None = Field(None, min_length=1, fail_fast=True)
    """Such as [1, 2, 12]. By default [1], or the choice of `auto`."""
    tol: float = Field(1e-6, gt=0)
    """Iteration stops when A and B change by less."""
    max_iter: int = Field(500, ge=1, le=1_000_000)
    seed: int = Field(0, ge=0, le=2**32 - 1)
    """Seeds the folds and splits that choose the penalties."""
    ridge: Penalty = 0.0
    """Shrinkage. A little, such as 0.001, often makes an explosive fit stable."""
    bandwidths: Bandwidths | None = None
    """`banded` only. By default chosen for each row by BIC."""
    min_bandwidth: Bandwidth | None = None
    """`banded` only: the narrowest band that BIC may choose."""
    max_bandwidth: Bandwidth | None = None
    """`banded` only: the widest band that BIC may choose."""
    order: Literal["given", "learned"] | None = None
    """`banded` only. `learned` finds the orders of the rows and of the columns from the data, and
    lays the bands along those. By default `given`."""
    ordered: Ordered | None = None
    """`auto` only. By default true for a side whose labels are numbers that rise or fall. Other
    sides get bands only along an order that the data show."""
    lambdas: Lambdas | None = None
    """`sparse` only. By default chosen by `tuning`."""
    tuning: Literal["ksc", "cv_min", "cv_1se"] | None = None
    """`sparse` only: by stability of selection (`ksc`, the default) or by cross-validation."""
    ranks: Ranks | None = None
    """`reduced_rank` only. By default chosen by BIC."""
    first: Literal["a", "b"] | None = None
    """Which matrix each sweep updates first."""
    stopping: Literal["factors", "kronecker"] | None = None
    """Whether `tol` applies to A and B, or to their Kronecker product."""
    preprocess: Preprocess | None = None
    """By default none, or the choice of `auto`."""
    season_length: Steps | None = None
    """The steps in a season, for `auto` and the seasonal options. By default the dataset's."""
    horizon: Horizon | None = None
    """How many steps ahead `auto` is to be good; any horizon can still be asked for. By default
    48 hours, 14 days, 13 weeks, 12 months, 8 quarters or 5 years, and in a backtest its own."""
    outliers: Literal["ignore", "keep"] | None = None
    """`ignore` finds spikes and passing shocks, names them and learns without them. By default
    `ignore` for `auto`, and `keep` for the other methods."""
    exclude: list[exclusions.Exclusion] | None = Field(None, max_length=1_000, fail_fast=True)
    """Steps to treat as missing, such as those of a lockdown."""
    bounds: Bounds | None = None
    """By default `auto` keeps a cell that was never negative at or above 0, and sets no ceiling."""
    combine: bool | None = None
    """`auto` only: `false` keeps it to the matrix autoregression, so that the coefficients describe
    all of it. By default `true`."""
    standard_errors: bool = False
    """`als`, `mle`, `banded` and `sparse` only: adds standard errors to the coefficients, bands
    to impulse responses, and the links that are more than chance to the report."""
    covariates: list[str] | None = Field(None, max_length=100, fail_fast=True)
    """Names of the dataset's covariates to use; `[]` for none. By default `auto` tries all and
    keeps those that help, and the other methods use none."""
    holidays: str | None = Field(None, pattern=REGION_PATTERN)
    """A country or region, such as `US` or `DE-BY`, whose holidays and the days around them may
    have an effect. The dataset must have real dates."""

    def to_core(self) -> core.FitSpec:
        fields = {name: getattr(self, name) for name in ModelOptions.model_fields}
        del fields["holidays"]
        if self.covariates is None and self.method != "auto":
            fields["covariates"] = ()
        if self.lags:
            fields["lags"] = tuple(self.lags)
        if self.bandwidths:
            fields["bandwidths"] = (self.bandwidths.a, self.bandwidths.b)
        if self.lambdas:
            fields["lambdas"] = (self.lambdas.a, self.lambdas.b)
        if self.ordered:
            fields["ordered"] = (self.ordered.rows, self.ordered.columns)
        if self.ranks:
            fields["ranks"] = (self.ranks.a, self.ranks.b)
        if self.preprocess:
            fields["preprocess"] = core.Preprocess(**self.preprocess.model_dump())
        if self.bounds:
            fields["bounds"] = core.Bounds(self.bounds.lower, self.bounds.upper)
        fields["exclude"] = exclusions.to_core(self.exclude or ())
        return core.FitSpec(**fields)

    def check_limits(self, settings: Settings) -> None:
        if self.lags and len(self.lags) > settings.max_lags:
            raise Invalid(
                f"`lags` has {len(self.lags):,} entries, and the limit is {settings.max_lags:,}. "
                "Keep the lags that matter, such as [1, 2, 12], or raise KRONCAST_MAX_LAGS."
            )
        check_lookback("lags", max(self.lags or [1]), settings)
        check_lookback("season_length", self.season_length or 1, settings)

    def check_memory(self, steps: int, dataset: Dataset, settings: Settings) -> None:
        spec = self.to_core()
        needed = spec.memory(
            (steps, *dataset.shape[1:]), covariate_columns(spec.covariates, dataset)
        )
        if needed > settings.max_fit_bytes:
            raise OverLimit(
                f"The fit would need about {needed / 2**20:,.0f} MiB of memory, and the limit is "
                f"{settings.max_fit_bytes / 2**20:,.0f} MiB. Use fewer time steps, cells, lags "
                f"or covariates, {'leave out `standard_errors`, ' if self.standard_errors else ''}"
                "or raise KRONCAST_MAX_FIT_BYTES."
            )


def check_lookback(field: str, steps: int, settings: Settings) -> None:
    if steps > settings.max_lookback_steps:
        raise Invalid(
            f"`{field}` looks back {steps:,} steps, and the limit is "
            f"{settings.max_lookback_steps:,}. Lower it, or raise KRONCAST_MAX_LOOKBACK_STEPS."
        )


class ModelSpec(ModelOptions):
    train_size: Steps | None = None
    """The number of leading time steps to fit on. Default: all that exist at submission."""
    alias: Alias | None = None
    """A name, such as `sales`, that routes which read a model accept in place of its id. It means
    the most recently submitted model of that alias that has succeeded."""
    refit_every: Steps | None = None
    """Queues this fit again after so many new steps, and after any other change to the data. It
    needs an `alias`. The latest five of these refits are kept."""

    @field_validator("refit_every")
    @classmethod
    def _needs_alias(cls, every: int | None, fields: ValidationInfo) -> int | None:
        if every and fields.data.get("alias", "invalid") is None:
            raise ValueError("it needs an `alias`, by which to find the latest refit")
        return every
