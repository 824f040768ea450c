"""The one fitted-model type, which every method returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from core import packing
from core.base import Array, InputError, Notice, OwnLag, Term
from core.intervals import Spread, context_steps
from core.notices import explosive, gap_notices
from core.predictor import Predictor, Track
from core.preprocess import Transform


@dataclass(frozen=True, eq=False)
class Interval:
    """Bounds, shaped (horizon, p1, p2), that hold each value with `level` percent probability."""

    level: float
    lower: Array
    upper: Array


@dataclass(frozen=True, eq=False)
class Forecast:
    """`mean` has shape (horizon, p1, p2), with NaN for cells never observed in training."""

    mean: Array
    intervals: tuple[Interval, ...]
    notices: tuple[Notice, ...]


class Model:
    """`Z[t] = Σ A Z[t − lag] B' + Σ D ∘ Z[t − lag] + E[t]` on the preprocessed series Z.

    Made by `core.fit` or `Model.from_arrays`, and never changed.
    """

    spectral_radius: float

    def __init__(self, predictor: Predictor, spread: Spread, spectral_radius: float, /) -> None:
        self._predictor = predictor
        self._spread = spread
        self.spectral_radius = spectral_radius

    @property
    def terms(self) -> tuple[Term, ...]:
        return self._predictor.dynamics.terms

    @property
    def own_lags(self) -> tuple[OwnLag, ...]:
        return self._predictor.dynamics.own_lags

    @property
    def transform(self) -> Transform:
        return self._predictor.transform

    @cached_property
    def shape(self) -> tuple[int, int]:
        rows, columns = self._predictor.last_levels.shape
        return rows, columns

    @property
    def stable(self) -> bool:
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
        """Forecasts the `horizon` steps after `history`, shaped (k, p1, p2), oldest first.

        `levels` are in percent. `origin` counts the steps from the first training step to the
        end of `history`; by default the two begin together.
        """
        recent = self._checked(history)
        check_forecast_options(horizon, levels)
        end = len(recent) if origin is None else origin
        recent = recent[-self.context :]
        with np.errstate(over="ignore", invalid="ignore"):
            track = self._predictor.track(recent, end - len(recent))
            steps = len(recent)
            path = np.array(list(islice(self._predictor.ahead(track, steps), horizon)))
            mean = self._finite(self._predictor.values(path, track, steps))
            intervals = self._intervals(track, path, levels) if levels else ()
        return Forecast(mean, intervals, self._notices(recent, track, horizon, bool(levels)))

    def impulse_response(self, row: int, column: int, horizon: int) -> Array:
        """What a shock of 1 to one cell adds to every cell, shaped (horizon + 1, p1, p2).

        Step 0 is the shock. Both are in the data's units, or in log units under `log`.
        """
        check_forecast_options(horizon, ())
        if not (0 <= row < self.shape[0] and 0 <= column < self.shape[1]):
            raise InputError(f"Cell ({row}, {column}) lies outside the {_size(self.shape)} grid.")
        if self._predictor.apart[row, column]:
            raise InputError(
                "That cell was missing or constant all through training; shock another."
            )
        scale = np.ones(self.shape) if self.transform.scale is None else self.transform.scale
        shock = np.zeros(self.shape)
        shock[row, column] = 1.0
        with np.errstate(over="ignore", invalid="ignore"):
            effects = np.array(list(islice(self._predictor.spreading(shock), horizon + 1)))
            effects *= scale / scale[row, column]
        return self._finite(np.where(self._predictor.absent, np.nan, effects))

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        """The whole model as named numeric arrays, fit for `numpy.savez`."""
        return packing.pack(self._predictor, self._spread, self.spectral_radius)

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, NDArray[Any]]) -> "Model":
        return cls(*packing.unpack(arrays))

    def _checked(self, history: ArrayLike) -> Array:
        recent = np.asarray(history, dtype=np.float64)
        if recent.ndim != 3 or recent.shape[1:] != self.shape:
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

    def _intervals(
        self, track: Track, path: Array, levels: Sequence[float]
    ) -> tuple[Interval, ...]:
        steps = len(track.z)
        by_horizon = self._spread.half_widths(self._predictor, track, np.array([steps]), levels)
        widths = np.concatenate(list(islice(by_horizon, len(path))), axis=1)
        return tuple(
            Interval(
                level,
                self._finite(self._predictor.values(path - width, track, steps)),
                self._finite(self._predictor.values(path + width, track, steps)),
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

    def _notices(
        self, recent: Array, track: Track, horizon: int, bounded: bool
    ) -> tuple[Notice, ...]:
        notices = []
        if horizon > 1 and not self.stable:
            notices.append(explosive(self.spectral_radius))
        needed = slice(-self.min_history, None)
        if track.unseen[needed].any():
            notices += gap_notices(
                track.unseen[needed], self._predictor.absent, "latest observations"
            )
        offset = self.transform.log_offset
        if offset is not None and (count := np.count_nonzero(recent[needed] + offset <= 0)):
            message = (
                f"{count} of the latest values have no logarithm; each was taken as half its "
                "cell's smallest positive training value."
            )
            notices.append(Notice("log_floor", message))
        if bounded and not self._spread.out_of_sample:
            message = (
                "The training steps gave no out-of-sample errors, so the intervals rest on "
                "in-sample errors and may be too narrow."
            )
            notices.append(Notice("intervals_uncalibrated", message))
        return tuple(notices)


def check_forecast_options(horizon: int, levels: Sequence[float]) -> None:
    if horizon < 1:
        raise InputError(f"horizon must be 1 or more, not {horizon}.")
    for level in levels:
        if not 0 < level < 100:
            raise InputError(f"A level is a percentage above 0 and below 100, not {level:g}.")


def _size(shape: tuple[int, int]) -> str:
    return f"{shape[0]} × {shape[1]}"
