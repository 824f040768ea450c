"""What a backtest compares, and how. `core.BacktestPlan` validates it."""

from pydantic import Field

import core
from app.models.spec import ModelOptions
from app.schemas import Input, Levels, Steps, SumOver


class BacktestModel(ModelOptions):
    name: str | None = Field(None, min_length=1, max_length=100, pattern=r"^[^\x00-\x1f]*$")
    """Its name among the scores. By default its method, numbered if that repeats."""


class BacktestSpec(Input):
    models: list[BacktestModel] = Field(
        default_factory=lambda: [BacktestModel()], min_length=1, max_length=20
    )
    """By default `auto` alone. The baselines are always scored too."""
    train_size: Steps | None = None
    """The number of leading time steps to train on; later ones are scored. Default: 80%."""
    horizon: int = Field(1, ge=1, le=1_000)
    """How many steps ahead to forecast from each origin."""
    step: Steps = 1
    """The number of time steps between one forecast origin and the next."""
    refit: bool = False
    """Fit again at each origin, on all steps before it."""
    levels: Levels = Field(default_factory=list)
    """The prediction intervals whose coverage to measure, in percent."""
    season_length: Steps | None = None
    """For the seasonal baseline and for models that give none. By default the dataset's."""
    sum_over: SumOver = Field(default_factory=list)
    """Score the sums along these axes in place of the cells."""

    def to_plan(self) -> core.BacktestPlan:
        return core.BacktestPlan(
            train_size=self.train_size,
            horizon=self.horizon,
            step=self.step,
            refit=self.refit,
            levels=tuple(self.levels),
            season_length=self.season_length,
            sum_over=self.sum_over,
        )
