"""What a forecast is asked for, whether by a query or by a body."""

from typing import NamedTuple

import core
from app.forecasts.scenarios import Scenario
from core.common import Array
from core.preprocessing.effects.covariates import Known


class Options(NamedTuple):
    """From the same steps, equal options give equal forecasts, so they can key a cache."""

    horizon: int
    levels: tuple[float, ...] = ()
    quantiles: tuple[float, ...] = ()
    sum_over: tuple[str, ...] = ()
    samples: int = 0
    seed: int = 0
    explain: bool = False
    scenario: Scenario | None = None

    @property
    def arrays(self) -> int:
        """How many values it computes for each cell and step."""
        return 1 + 2 * len(self.levels) + len(self.quantiles) + self.samples

    @property
    def uncertainty(self) -> bool:
        """Whether it takes more than a point forecast."""
        return bool(self.levels or self.quantiles or self.samples)

    @property
    def spread_of_sums(self) -> bool:
        return bool(self.sum_over and (self.levels or self.quantiles))

    def forecast(
        self, model: core.Model, history: Array, origin: int, known: Known
    ) -> core.Forecast:
        return model.forecast(
            history,
            self.horizon,
            self.levels,
            origin,
            quantiles=self.quantiles,
            sum_over=self.sum_over,
            samples=self.samples,
            seed=self.seed,
            covariates=known.covariates or None,
            calendar=known.calendar,
            explain=self.explain,
        )
