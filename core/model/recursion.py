"""One matrix autoregression with symmetric intervals: the forecaster of the named methods."""

from dataclasses import dataclass
from itertools import islice

import numpy as np

from core.common import Array, Notice
from core.model.forecaster import Prediction, QuantileFunction
from core.model.intervals import IntervalCalibration, context_steps
from core.model.predictor import FilledHistory, Predictor
from core.model.warnings import UNCALIBRATED, gap_warnings
from core.preprocessing.screening.screen import Screened


@dataclass(frozen=True, eq=False)
class Recursion:
    autoregression: Predictor
    calibration: IntervalCalibration
    shared_errors: tuple[float, ...] = ()

    @property
    def trained(self) -> int:
        return self.calibration.trained

    @property
    def seasonal(self) -> bool:
        return self.autoregression.transform.options.seasonal_means

    @property
    def min_history(self) -> int:
        return self.autoregression.min_history

    def context(self, uncertainty: bool) -> int:
        return context_steps(self.autoregression) if uncertainty else self.min_history

    def predict(self, history: Screened, horizon: int, uncertainty: bool) -> Prediction:
        predictor, steps = self.autoregression, len(history.values)
        filled = predictor.fill(history.values, history.first)
        path = np.array(list(islice(predictor.ahead(filled, steps), horizon)))
        return Prediction(
            predictor.values(path, filled, steps),
            self._quantile_function(filled, path) if uncertainty else None,
            self._warnings(history.values, filled, uncertainty),
        )

    def _quantile_function(self, filled: FilledHistory, path: Array) -> QuantileFunction:
        steps = len(filled.z)
        by_horizon = self.calibration.scales(self.autoregression, filled, np.array([steps]))
        scales = np.concatenate(list(islice(by_horizon, len(path))))

        def quantile(scores: Array) -> Array:
            if scores.shape[1] != len(path):
                scores = np.broadcast_to(scores, (len(scores), len(path), *scores.shape[2:]))
            errors = [self.calibration.errors_at(scores[:, h], h) for h in range(len(path))]
            levels = path + np.stack(errors, axis=1) * scales
            return self.autoregression.values(levels, filled, steps)

        return quantile

    def _warnings(
        self, recent: Array, filled: FilledHistory, uncertainty: bool
    ) -> tuple[Notice, ...]:
        warnings = []
        needed = slice(-self.min_history, None)
        if np.count_nonzero(filled.unseen[needed]):
            absent = self.autoregression.absent
            warnings += gap_warnings(filled.unseen[needed], absent, "latest observations")
        offset = self.autoregression.transform.log_offset
        if offset is not None and (count := np.count_nonzero(recent[needed] + offset <= 0)):
            message = (
                f"{count} of the latest values have no logarithm; each was taken as half its "
                "cell's smallest positive training value."
            )
            warnings.append(Notice("log_floor", message))
        if uncertainty and not self.calibration.out_of_sample:
            warnings.append(UNCALIBRATED)
        return tuple(warnings)
