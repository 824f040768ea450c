"""The stages of a forecast: remove effects, screen, forecast, constrain, restore effects."""

from dataclasses import dataclass, replace

import numpy as np

from core.common import Array, Mask
from core.inference.results import Inference
from core.model.constraints import bounded, constrained
from core.model.effects import needed, restored
from core.model.forecaster import Forecaster, Prediction
from core.model.local_time import LocalTime
from core.preprocessing.effects.clock import LocalClock
from core.preprocessing.effects.covariates import NOTHING, Known
from core.preprocessing.effects.guesses import without_guessed
from core.preprocessing.effects.stage import Effects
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
    effects: Effects | None = None
    clock: LocalClock | None = None
    inference: Inference | None = None

    @property
    def seasonal(self) -> bool:
        return self.forecaster.seasonal or (self.screen is not None and self.screen.positional)

    @property
    def closable(self) -> Mask | bool:
        """The cells that have no forecast at some times."""
        inactivity = self.screen and self.screen.inactivity
        return np.asarray(inactivity.closed.any(axis=0)) if inactivity else False

    def context(self, uncertainty: bool) -> int:
        if self.screen is None and self.effects is None and self.clock is None:
            return self.forecaster.context(uncertainty)
        # Each of these can leave gaps, and filling them takes the whole context.
        return max(self.forecaster.context(True), _SCREENING_STEPS)

    def predict(
        self, history: Array, end: int, horizon: int, uncertainty: bool, known: Known = NOTHING
    ) -> Prediction:
        """`end` is the position of the step after `history`; `known` covers it and the horizon."""
        first = end - len(history)
        if self.screen is None and self.effects is None and self.clock is None:
            # The stages would change nothing, and take half as long again as a small forecast.
            given = Screened.as_given(history, first)
            return bounded(self.forecaster.predict(given, horizon, uncertainty), self.bounds)
        time = LocalTime.of(self.clock, known.calendar, first, len(history))
        if self.effects is None:
            return bounded(
                self._adjusted(history, history, time, horizon, uncertainty), self.bounds
            )
        known = needed(self.effects, known)
        values = self.effects.over(known.filled(), len(history) + horizon)
        past = values[: len(history)]
        adjusted = past.removed(without_guessed(history, past, known))
        prediction = self._adjusted(adjusted, history, time, horizon, uncertainty)
        return bounded(restored(prediction, values, known, ~np.isnan(history)), self.bounds)

    def _adjusted(
        self, history: Array, given: Array, time: LocalTime, horizon: int, uncertainty: bool
    ) -> Prediction:
        """The prediction of a `history` without effects, which was `given` with them."""
        screened = screened_locally(self.screen, history, given, time)
        prediction = self.forecaster.predict(screened, time.horizon(horizon), uncertainty)
        # The fit has already warned of what lay within its training steps and is over.
        news = [
            finding
            for finding in screened.findings
            if finding.stop > min(self.forecaster.trained, time.first + time.steps - 1)
        ]
        if news:
            warnings = (*prediction.warnings, *screening_warnings(news))
            prediction = replace(prediction, warnings=warnings)
        return time.prediction(constrained(prediction, self.screen, screened))


def screened_locally(
    screen: Screen | None, values: Array, given: Array, time: LocalTime
) -> Screened:
    """Screens `values` on the local clock. Findings and gaps are those of the series as `given`."""
    local = time.local(values)
    screened = screen.apply(local, time.start) if screen else Screened.as_given(local, time.start)
    if local is given:
        return screened
    missing = screened.missing & np.isnan(time.local(given, skipped=0.0))
    return replace(screened, missing=missing, findings=time.findings(screened.findings, given))
