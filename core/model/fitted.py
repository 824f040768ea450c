"""The one fitted-model type, which every method returns."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from core.common import Array, InputError, Notice, OwnLag, Term
from core.common.series import as_series
from core.estimators.options import whole_number
from core.model import serialization
from core.model.forecast import Forecast, Interval, checked_levels
from core.model.intervals import IntervalCalibration, context_steps
from core.model.predictor import FilledHistory, Predictor
from core.model.warnings import explosive, gap_warnings
from core.preprocessing.transform import Transform


class Model:
    """`Z[t] = Σ A Z[t − lag] B' + Σ D ∘ Z[t − lag] + E[t]` on the preprocessed series Z.

    A model never changes. Get one from `core.fit` or `Model.from_arrays`: the constructor is
    internal.

    Parameters
    ----------
    predictor : Predictor
        Makes the point forecasts.
    calibration : IntervalCalibration
        Makes the intervals.
    spectral_radius : float
        The factor by which the slowest disturbance of Z shrinks, or the fastest grows, in a step.
    """

    spectral_radius: float

    def __init__(
        self, predictor: Predictor, calibration: IntervalCalibration, spectral_radius: float, /
    ) -> None:
        self._predictor = predictor
        self._calibration = calibration
        self.spectral_radius = spectral_radius

    @property
    def terms(self) -> tuple[Term, ...]:
        """The terms `A Z[t − lag] B'`, by rising lag. Several may share a lag."""
        return self._predictor.dynamics.terms

    @property
    def own_lags(self) -> tuple[OwnLag, ...]:
        """The terms `D ∘ Z[t − lag]`, by rising lag. Only method "auto" has any."""
        return self._predictor.dynamics.own_lags

    @property
    def transform(self) -> Transform:
        """The learned preprocessing: its `options`, `season_length` and `parameters()`."""
        return self._predictor.transform

    @cached_property
    def shape(self) -> tuple[int, int]:
        """The (p1, p2) of the series that the model was fitted to."""
        rows, columns = self._predictor.last_levels.shape
        return rows, columns

    @property
    def stable(self) -> bool:
        """Whether the spectral radius is below 1. If not, forecasts can grow without bound."""
        return self.spectral_radius < 1

    @property
    def seasonal(self) -> bool:
        """Whether a forecast depends on where in the season its history ends."""
        return self.transform.options.seasonal_means

    @property
    def min_history(self) -> int:
        """The fewest steps that a forecast needs."""
        return self._predictor.min_history

    @cached_property
    def context(self) -> int:
        """The most steps that a forecast uses: they fill gaps and set the intervals' width."""
        return context_steps(self._predictor)

    def forecast(
        self,
        history: ArrayLike,
        horizon: int = 1,
        levels: Sequence[float] = (),
        origin: int | None = None,
    ) -> Forecast:
        """Forecasts the steps that follow a history.

        Parameters
        ----------
        history : array-like of shape (k, p1, p2)
            At least `min_history` steps, oldest first, with NaN where a value is missing. Only the
            last `context` steps are used.
        horizon : int, default 1
            The number of steps to forecast.
        levels : sequence of float, default ()
            The prediction intervals to give, in percent, such as (80, 95).
        origin : int, default None
            The number of steps from the first training step to the end of `history`, which sets
            the seasonal phase. None means that `history` begins at the first training step; a
            seasonal model then warns (`season_assumed`) if it cannot confirm that.

        Returns
        -------
        Forecast
            The point forecast, shaped (horizon, p1, p2), with its intervals and warnings.

        Raises
        ------
        InputError
            If `history` is too short or has another shape, an option is out of range, or an
            explosive model overflows.

        Examples
        --------
        >>> import core
        >>> series = core.simulate_banded((200, 6, 4)).series
        >>> model = core.fit(series, core.FitSpec(method="als")).model
        >>> forecast = model.forecast(series[-80:], horizon=3, levels=[95], origin=200)
        >>> bool((forecast.intervals[0].lower < forecast.mean).all())
        True
        """
        recent = self._checked(history)
        whole_number("horizon", horizon, 1)
        levels = checked_levels(levels) if len(levels) else ()
        end = len(recent) if origin is None else origin
        assumed = self._phase_warnings(recent) if origin is None else ()
        recent = recent[-self.context :]
        with np.errstate(over="ignore", invalid="ignore"):
            filled = self._predictor.fill(recent, end - len(recent))
            steps = len(recent)
            path = np.array(list(islice(self._predictor.ahead(filled, steps), horizon)))
            mean = self._finite(self._predictor.values(path, filled, steps))
            intervals = self._intervals(filled, path, levels) if levels else ()
        warnings = self._warnings(recent, filled, horizon, bool(levels))
        return Forecast(mean, intervals, (*warnings, *assumed))

    def impulse_response(self, row: int, column: int, horizon: int) -> Array:
        """Traces what adding 1 to one cell's latest value adds to every later forecast.

        Parameters
        ----------
        row, column : int
            The position of the cell, from 0.
        horizon : int
            The number of steps to follow the shock for.

        Returns
        -------
        ndarray of shape (horizon + 1, p1, p2)
            The shock itself, then its effect at each step: in the data's units, or in logs under
            `log`.

        Raises
        ------
        InputError
            If the cell is outside the grid, or was missing or constant all through training.
        """
        whole_number("horizon", horizon, 1)
        if not (0 <= row < self.shape[0] and 0 <= column < self.shape[1]):
            raise InputError(f"Cell ({row}, {column}) lies outside the {_size(self.shape)} grid.")
        if self._predictor.excluded[row, column]:
            raise InputError(
                "That cell was missing or constant all through training; shock another."
            )
        scale = np.ones(self.shape) if self.transform.scale is None else self.transform.scale
        shock = np.zeros(self.shape)
        shock[row, column] = 1.0
        with np.errstate(over="ignore", invalid="ignore"):
            effects = np.array(list(islice(self._predictor.propagate(shock), horizon + 1)))
            effects *= scale / scale[row, column]
        return self._finite(np.where(self._predictor.absent, np.nan, effects))

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        """Serializes the model without pickle.

        Returns
        -------
        dict of str to ndarray
            Numeric arrays for `numpy.savez`, which every later release can read.
        """
        return serialization.to_arrays(self._predictor, self._calibration, self.spectral_radius)

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, NDArray[Any]]) -> "Model":
        """Restores a model.

        Parameters
        ----------
        arrays : mapping of str to ndarray
            What `to_arrays` returned, in this release or an earlier one, or `numpy.load` of it.

        Returns
        -------
        Model
            A model that gives the same forecasts.

        Raises
        ------
        InputError
            If the arrays were written by a later release.
        """
        return cls(*serialization.from_arrays(arrays))

    def _checked(self, history: ArrayLike) -> Array:
        recent = as_series(history, f"history, a list of {_size(self.shape)} matrices,")
        if recent.shape[1:] != self.shape:
            raise InputError(
                f"The history has shape {list(recent.shape)}, but this model needs a list of "
                f"{_size(self.shape)} matrices, oldest first."
            )
        if len(recent) < self.min_history:
            raise InputError(
                f"The history has {len(recent)} time steps, but this model's lags and "
                f"differences need at least {self.min_history}."
            )
        if np.isinf(recent[-self.context :]).any():
            raise InputError("The history holds an infinite value; give it as missing instead.")
        return recent

    def _phase_warnings(self, history: Array) -> tuple[Notice, ...]:
        """A history begins with the training steps if it has their last values in their place."""
        if not self.seasonal:
            return ()
        trained = self._calibration.trained
        if len(history) >= trained:
            levels = self.transform.to_levels(history[trained - 1])
            seen = ~np.isnan(levels)
            if np.allclose(levels[seen], self._predictor.last_levels[seen], rtol=1e-9, atol=0):
                return ()
        message = (
            "The model is seasonal, and the history was taken to begin at the first training step. "
            "If it begins elsewhere, the forecast has the wrong season: give `origin`, the number "
            "of steps from the first training step to the end of the history."
        )
        return (Notice("season_assumed", message),)

    def _intervals(
        self, filled: FilledHistory, path: Array, levels: Sequence[float]
    ) -> tuple[Interval, ...]:
        steps = len(filled.z)
        by_horizon = self._calibration.half_widths(
            self._predictor, filled, np.array([steps]), levels
        )
        widths = np.concatenate(list(islice(by_horizon, len(path))), axis=1)
        return tuple(
            Interval(
                level,
                self._finite(self._predictor.values(path - width, filled, steps)),
                self._finite(self._predictor.values(path + width, filled, steps)),
            )
            for level, width in zip(levels, widths, strict=True)
        )

    def _finite(self, steps: Array) -> Array:
        if np.isfinite(steps).all():
            return steps
        sound = (np.isfinite(steps) | self._predictor.absent).all(axis=(1, 2))
        if sound.all():
            return steps
        cause = "the history is far out of scale" if self.stable else "the model is explosive"
        raise InputError(
            f"The numbers overflow at step {np.argmin(sound) + 1} because {cause}; "
            "ask for a shorter horizon, or fit with ridge or with method auto."
        )

    def _warnings(
        self, recent: Array, filled: FilledHistory, horizon: int, bounded: bool
    ) -> tuple[Notice, ...]:
        notices = []
        if horizon > 1 and not self.stable:
            notices.append(explosive(self.spectral_radius))
        needed = slice(-self.min_history, None)
        if filled.unseen[needed].any():
            notices += gap_warnings(
                filled.unseen[needed], self._predictor.absent, "latest observations"
            )
        offset = self.transform.log_offset
        if offset is not None and (count := np.count_nonzero(recent[needed] + offset <= 0)):
            message = (
                f"{count} of the latest values have no logarithm; each was taken as half its "
                "cell's smallest positive training value."
            )
            notices.append(Notice("log_floor", message))
        if bounded and not self._calibration.out_of_sample:
            message = (
                "The training steps gave no out-of-sample errors, so the intervals rest on "
                "in-sample errors and may be too narrow."
            )
            notices.append(Notice("intervals_uncalibrated", message))
        return tuple(notices)


def _size(shape: tuple[int, int]) -> str:
    return f"{shape[0]} × {shape[1]}"
