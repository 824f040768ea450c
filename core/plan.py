"""What a backtest is asked to do, and what it answers."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from core.base import InputError, Notice
from core.model import check_forecast_options
from core.scores import Score
from core.spec import FitSpec, pilot_size


@dataclass(frozen=True, kw_only=True)
class BacktestPlan:
    """Forecasts `horizon` steps from the first `train_size` steps, then from every `step` more.

    `train_size` defaults to four fifths of the series. Forecasts past its end are not scored.
    With `refit` the models are fitted again at every origin. `season_length` serves the
    baselines and the models that have none of their own.
    """

    train_size: int | None = None
    horizon: int = 1
    step: int = 1
    refit: bool = False
    levels: tuple[float, ...] = ()
    season_length: int | None = None

    def __post_init__(self) -> None:
        check_forecast_options(self.horizon, self.levels)
        if self.step < 1:
            raise InputError(f"step must be 1 or more, not {self.step}.")

    def origins(self, steps: int) -> range:
        """How many steps each forecast sees, in a series of `steps`."""
        return range(
            pilot_size(steps) if self.train_size is None else self.train_size, steps, self.step
        )

    def completed(self, spec: FitSpec) -> FitSpec:
        return replace(spec, season_length=spec.season_length or self.season_length)

    def check(self, shape: Sequence[int], specs: Iterable[FitSpec]) -> None:
        """Raises `InputError` unless a series shaped (T, p1, p2) can take this backtest."""
        trained = self.origins(shape[0]).start
        if trained < 3:
            raise InputError(f"Too few time steps: a backtest trains on at least 3, not {trained}.")
        if trained + self.horizon > shape[0]:
            raise InputError(
                f"train_size ({trained}) plus horizon ({self.horizon}) is more than the series' "
                f"{shape[0]} time steps; lower one of them."
            )
        for spec in specs:
            self.completed(spec).check((trained, *shape[1:]))


@dataclass(frozen=True)
class Backtest:
    """A score for each model, in the order given, then one for each baseline."""

    train_size: int
    origins: int
    scores: tuple[Score, ...]
    notices: tuple[Notice, ...]
