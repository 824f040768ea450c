"""Forecasts and impulse responses as the API takes and shows them."""

from functools import cached_property
from typing import Annotated, Any, Literal

from pydantic import Field

from app.forecasts.options import Options
from app.forecasts.scenarios import Scenario
from app.schemas import (
    Caveat,
    GivenTime,
    Horizon,
    Input,
    Levels,
    Matrices,
    Output,
    Parameters,
    Quantiles,
    Steps,
    SumOver,
    Time,
)

Format = Literal["json", "csv"]

# A long list stops at its first error: a million of them would fill the memory.
_Row = Annotated[list[float | None], Field(fail_fast=True)]
_Matrix = Annotated[list[_Row], Field(fail_fast=True)]
_Samples = Annotated[int, Field(ge=0, le=100_000)]
_Seed = Annotated[int, Field(ge=0, le=2**32 - 1)]


class FormatQuery(Parameters):
    format: Format = "json"
    """`csv` gives a long table."""


class ForecastQuery(FormatQuery):
    horizon: Horizon = 1
    """The number of time steps ahead."""
    level: Levels = Field(default_factory=list)
    """The level of a prediction interval, in percent. Repeat the parameter for several."""
    quantile: Quantiles = Field(default_factory=list)
    """A quantile to give, such as 0.5 for the median. Repeat the parameter for several."""
    sum_over: SumOver = Field(default_factory=list)
    """Forecast the sums along these axes. Repeat the parameter for several. A summed axis
    has the one label `total`, or the last step's time."""
    samples: _Samples = 0
    """The number of joint paths to draw."""
    seed: _Seed = 0
    """The same seed gives the same paths."""
    origin: Steps | None = None
    """The number of leading time steps to use as history: `origin=100` forecasts step 101
    onward. Default: all."""
    explain: bool = False
    """Adds the `baseline` and the `effects` of covariates and the calendar that make up `mean`."""

    @cached_property
    def options(self) -> Options:
        return Options(
            self.horizon,
            tuple(self.level),
            tuple(self.quantile),
            tuple(self.sum_over),
            self.samples,
            self.seed,
            self.explain,
        )


class ImpulseQuery(Parameters):
    row: str = Field(json_schema_extra={"example": "0"})
    """A label or, if none matches, a position from 0."""
    column: str = Field(json_schema_extra={"example": "0"})
    """A label or, if none matches, a position from 0."""
    horizon: Horizon = 10
    """The number of time steps ahead."""
    level: Levels = Field(default_factory=list)
    """The level of a confidence band, in percent, for a model fitted with `standard_errors`.
    Repeat the parameter for several."""


class History(Input):
    history: Annotated[list[_Matrix], Field(min_length=1, fail_fast=True)] | None = None
    """Observations indexed by time, row and column: oldest first, in the dataset's order.
    Default: the dataset."""
    times: Annotated[list[GivenTime], Field(fail_fast=True)] | None = None
    """One for each observation. Without them, the forecast's times count on from the history's
    length, and a seasonal model takes the history to end where the dataset does."""
    horizon: Horizon = 1
    """The number of time steps ahead."""
    levels: Levels = Field(default_factory=list)
    """The levels of the prediction intervals, in percent."""
    quantiles: Quantiles = Field(default_factory=list)
    """The quantiles to give, such as 0.5 for the median."""
    sum_over: SumOver = Field(default_factory=list)
    """Forecast the sums along these axes. A summed axis has the one label `total`, or the last
    step's time."""
    samples: _Samples = 0
    """The number of joint paths to draw."""
    seed: _Seed = 0
    """The same seed gives the same paths."""
    explain: bool = False
    """Adds the `baseline` and the `effects` of covariates and the calendar that make up `mean`."""
    covariates: dict[str, Annotated[list[Any], Field(fail_fast=True)]] | None = None
    """A scenario: by a covariate's name, its values in the forecast steps, shaped [horizon] or
    [horizon][rows or 1][columns or 1]. Null keeps the stored value. Nothing is stored."""

    @cached_property
    def options(self) -> Options:
        return Options(
            self.horizon,
            tuple(self.levels),
            tuple(self.quantiles),
            tuple(self.sum_over),
            self.samples,
            self.seed,
            self.explain,
            Scenario(self.covariates) if self.covariates else None,
        )

    def as_query(self, format: Format) -> ForecastQuery:
        """The same request of the dataset."""
        fields = self.model_dump(exclude={"history", "times", "levels", "quantiles", "covariates"})
        query = ForecastQuery(**fields, level=self.levels, quantile=self.quantiles, format=format)
        query.options = self.options
        return query


class Interval(Output):
    level: float
    """In percent."""
    lower: Matrices
    upper: Matrices


class Quantile(Output):
    quantile: float
    """The probability that a value falls below."""
    values: Matrices


class Forecast(Output):
    model_id: str
    """The model that made it, which matters if an alias was given."""
    times: list[Time]
    rows: list[str]
    columns: list[str]
    mean: Matrices
    """Indexed by time, row and column. It is null for a cell that was never observed, and at
    times when a cell is closed and the data has no values."""
    intervals: list[Interval]
    quantiles: list[Quantile]
    baseline: Matrices | None
    """With `explain`: the forecast with numbers at their means, flags off, categories at their
    commonest, and no effect of the calendar."""
    effects: dict[str, Matrices] | None
    """With `explain`: what each covariate, the `calendar` and the `holidays` add to it."""
    samples: list[Matrices] | None
    """Joint paths, if any were asked for: indexed by sample, time, row and column."""
    warnings: list[Caveat]


class Cell(Output):
    row: str
    column: str


class ImpulseResponse(Output):
    shock: Cell
    rows: list[str]
    columns: list[str]
    response: Matrices
    """What the shock adds to each cell, indexed by step, row and column. Step 0 is the shock."""
    intervals: list[Interval]
    """A confidence band for each `level`, from the uncertainty of A and B."""
    warnings: list[Caveat]
