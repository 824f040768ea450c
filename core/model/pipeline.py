"""The stages of a forecast: screen the history, forecast it, and constrain the result."""

from dataclasses import dataclass, replace

import numpy as np

from core.common import Array, Mask
from core.model.constraints import constrained
from core.model.forecaster import Forecaster, Prediction
from core.preprocessing.options import Bounds
from core.preprocessing.screening.screen import Screen, Screened
from core.preprocessing.screening.warnings import screening_warnings

# Telling a spike from a break takes the steps around it.
_SCREENING_STEPS = 48


@dataclass(frozen=True, eq=False)
class Pipeline:
    """All that a model stores. `last_values` (p1, p2) is its last training step, as given."""

    forecaster: Forecaster
    screen: Screen | None = None
    bounds: Bounds | None = None
    last_values: Array | None = None

    @property
    def seasonal(self) -> bool:
        return self.forecaster.seasonal or (self.screen is not None and self.screen.positional)

    @property
    def closable(self) -> Mask | bool:
        """The cells that have no forecast at some times."""
        inactivity = self.screen and self.screen.inactivity
        return np.asarray(inactivity.closed.any(axis=0)) if inactivity else False

    def context(self, uncertainty: bool) -> int:
        if self.screen is None:
            return self.forecaster.context(uncertainty)
        # Screening leaves gaps, and filling them takes the whole context.
        return max(self.forecaster.context(True), _SCREENING_STEPS)

    def predict(self, history: Array, end: int, horizon: int, uncertainty: bool) -> Prediction:
        """`end` is the position of the step after `history`."""
        first = end - len(history)
        screened = (
            self.screen.apply(history, first) if self.screen else Screened.as_given(history, first)
        )
        prediction = self.forecaster.predict(screened, horizon, uncertainty)
        # The fit has already warned of what lay within its training steps and is over.
        news = [
            finding
            for finding in screened.findings
            if finding.stop > min(self.forecaster.trained, end - 1)
        ]
        if news:
            warnings = (*prediction.warnings, *screening_warnings(news))
            prediction = replace(prediction, warnings=warnings)
        return constrained(prediction, self.screen, screened, self.bounds)
