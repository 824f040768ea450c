"""What a `Model` needs of the part that turns a screened history into a distribution."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

from core.common import Array, Notice
from core.model.predictor import Predictor
from core.preprocessing.screening.screen import Screened

QuantileFunction = Callable[[Array], Array]
"""Maps standard normal scores, which broadcast to (k, horizon, p1, p2), to values of that shape.

It never falls as a score rises. One score for all values gives a quantile, and correlated scores
give joint paths with the same marginal distributions.
"""

Explanation = tuple[Array, dict[str, Array]]
"""A baseline, and the effects by name that add up with it to a mean."""


@dataclass(frozen=True, eq=False)
class Prediction:
    """`mean` has shape (horizon, p1, p2). `quantile` is None unless it was asked for."""

    mean: Array
    quantile: QuantileFunction | None = None
    warnings: tuple[Notice, ...] = ()
    explain: Callable[[Array], Explanation] = field(default=lambda mean: (mean, {}))


class Forecaster(Protocol):
    @property
    def autoregression(self) -> Predictor:
        """The matrix autoregression that the model's coefficients describe."""

    @property
    def trained(self) -> int:
        """The number of training steps."""

    @property
    def shared_errors(self) -> tuple[float, ...]:
        """How its errors move together beyond the autoregression's; see `Dependence.shares`."""

    @property
    def seasonal(self) -> bool:
        """Whether a forecast depends on the position of its history."""

    @property
    def min_history(self) -> int:
        """The fewest steps that a forecast needs."""

    def context(self, uncertainty: bool) -> int:
        """The most steps that a forecast from a history without gaps uses."""

    def predict(self, history: Screened, horizon: int, uncertainty: bool) -> Prediction: ...
