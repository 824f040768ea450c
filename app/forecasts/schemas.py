"""Forecasts and impulse responses as the API takes and shows them."""

from typing import Annotated, Literal

from pydantic import Field, GetPydanticSchema
from pydantic_core import core_schema

from app.schemas import Caveat, Horizon, Input, Levels, Matrices, Output, Parameters, Steps, Time

Format = Literal["json", "csv"]

# A long list stops at its first error: a million of them would fill the memory.
_Row = Annotated[list[float | None], Field(fail_fast=True)]
_Matrix = Annotated[list[_Row], Field(fail_fast=True)]
_TEXT_OR_NUMBER = core_schema.union_schema(
    [core_schema.str_schema(), core_schema.int_schema(), core_schema.float_schema()],
    custom_error_type="text_or_number",
    custom_error_message="A time should be a text or a number",
)
_Time = Annotated[str | int | float, GetPydanticSchema(lambda *_: _TEXT_OR_NUMBER)]


class FormatQuery(Parameters):
    format: Format = "json"
    """`csv` gives a long table."""


class ForecastQuery(FormatQuery):
    horizon: Horizon = 1
    """The number of time steps ahead."""
    level: Levels = Field(default_factory=list)
    """The level of a prediction interval, in percent. Repeat the parameter for several."""
    origin: Steps | None = None
    """The number of leading time steps to use as history: `origin=100` forecasts step 101
    onward. Default: all."""


class ImpulseQuery(Parameters):
    row: str = Field(json_schema_extra={"example": "0"})
    """A label or, if none matches, a position from 0."""
    column: str = Field(json_schema_extra={"example": "0"})
    """A label or, if none matches, a position from 0."""
    horizon: Horizon = 10
    """The number of time steps ahead."""


class History(Input):
    history: list[_Matrix] = Field(min_length=1, fail_fast=True)
    """Observations indexed by time, row and column: oldest first, in the dataset's order."""
    times: Annotated[list[_Time], Field(fail_fast=True)] | None = None
    """One for each observation. Without them, the forecast's times count on from the history's
    length, and a seasonal model takes the history to end where the dataset does."""
    horizon: Horizon = 1
    """The number of time steps ahead."""
    levels: Levels = Field(default_factory=list)
    """The levels of the prediction intervals, in percent."""


class Interval(Output):
    level: float
    """In percent."""
    lower: Matrices
    upper: Matrices


class Forecast(Output):
    model_id: str
    """The model that made it, which matters if an alias was given."""
    times: list[Time]
    rows: list[str]
    columns: list[str]
    mean: Matrices
    """Indexed by time, row and column. A cell that was never observed is null."""
    intervals: list[Interval]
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
    warnings: list[Caveat]
