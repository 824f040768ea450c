"""Forecasts and impulse responses as the API takes and shows them."""

from pydantic import Field

from app.schemas import Caveat, Horizon, Input, Levels, Matrices, Output, Time


class History(Input):
    history: Matrices = Field(min_length=1)
    """Observations indexed by time, row and column: oldest first, in the dataset's order."""
    times: list[str | int | float] | None = None
    """One for each observation. Without them, the forecast's times count on from the history's
    length, and a seasonal model takes the history to end where the dataset does."""
    horizon: Horizon = 1
    """How many steps ahead."""
    levels: Levels = Field(default_factory=list)
    """The prediction intervals wanted, in percent."""


class Interval(Output):
    level: float
    """In percent."""
    lower: Matrices
    upper: Matrices


class Forecast(Output):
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
