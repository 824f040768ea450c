"""What to fit, and whether a series of a given shape can take it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, get_args

from core import cost
from core.base import InputError
from core.diagnostics import Tuning
from core.preprocess import Preprocess

Method = Literal["auto", "als", "banded", "sparse", "mle", "projection"]

_LEAST = {"tol": 1e-300, "max_iter": 1, "seed": 0, "ridge": 0, "season_length": 1}
_ITERATIVE = ("als", "banded", "sparse", "mle")
_TAKEN_BY: dict[str, tuple[str, ...]] = {
    "bandwidths": ("banded",),
    "min_bandwidth": ("banded",),
    "max_bandwidth": ("banded",),
    "lambdas": ("sparse",),
    "tuning": ("sparse",),
    "first": _ITERATIVE,
    "stopping": _ITERATIVE,
}
_CALIBRATION_BYTES = 160 * 2**20
_EARLIER_FOLDS = (0.65, 0.5)
_ENOUGH_HELD_OUT = 60
_SMALL_VALUES = 300_000
_AUTO_VALUES = 10_000_000
_AUTO_STEPS = (60, 20_000)


@dataclass(frozen=True, kw_only=True)
class FitSpec:
    """A method and its options. None leaves an option to the method.

    `auto` keeps to `lags` and `preprocess` where they are given, and shrinks by at least `ridge`.
    """

    method: Method = "auto"
    lags: tuple[int, ...] | None = None
    tol: float = 1e-6
    max_iter: int = 500
    seed: int = 0
    ridge: float = 0.0
    bandwidths: tuple[int, int] | None = None
    min_bandwidth: int | None = None
    max_bandwidth: int | None = None
    lambdas: tuple[float, float] | None = None
    tuning: Tuning | None = None
    first: Literal["a", "b"] | None = None
    stopping: Literal["factors", "kronecker"] | None = None
    preprocess: Preprocess | None = None
    season_length: int | None = None

    def __post_init__(self) -> None:
        if self.method not in get_args(Method):
            raise InputError(
                f"method must be one of {', '.join(get_args(Method))}, not {self.method!r}."
            )
        for option, methods in _TAKEN_BY.items():
            if getattr(self, option) is not None and self.method not in methods:
                raise InputError(
                    f"Method {self.method} does not take {option}; remove it, or use method "
                    f"{' or '.join(methods)}."
                )
        if self.lags is not None:
            if not self.lags or min(self.lags) < 1 or len(set(self.lags)) < len(self.lags):
                raise InputError(f"lags must be distinct and 1 or more, not {list(self.lags)}.")
            object.__setattr__(self, "lags", tuple(sorted(self.lags)))
        for option, least in _LEAST.items():
            value = getattr(self, option)
            if value is not None and not least <= value < math.inf:
                raise InputError(f"{option} must be {least:g} or more, not {value}.")
        self._refuse_conflicts()

    def _refuse_conflicts(self) -> None:
        narrowest, widest = self.min_bandwidth, self.max_bandwidth
        if self.bandwidths is not None and (narrowest, widest) != (None, None):
            raise InputError("Give either bandwidths or min_bandwidth and max_bandwidth, not both.")
        if narrowest is not None and widest is not None and narrowest > widest:
            raise InputError(f"min_bandwidth ({narrowest}) is above max_bandwidth ({widest}).")
        if self.lambdas is not None and self.tuning is not None:
            raise InputError("Give either lambdas or a tuning rule to choose them, not both.")

    def fewest_steps(self) -> int:
        """The shortest series that can be fitted."""
        tuned = self.method == "sparse" and self.lambdas is None
        steps = cost.fewest_steps(self.lags or (1,), (self.tuning or "ksc") if tuned else None)
        if self.preprocess is not None:
            steps += max(self.preprocess.differences(self.season_length), default=0)
            if self.preprocess.seasonal_means:
                steps = max(steps, 2 * (self.season_length or 1))
        # auto holds a fifth of the steps back to compare its candidates.
        return steps + (steps + 3) // 4 if self.method == "auto" else steps

    def check(self, shape: Sequence[int]) -> None:
        """Raises `InputError` unless a series shaped (T, p1, p2) can be fitted."""
        steps = self.preprocess.steps if self.preprocess else ()
        seasonal = [step for step in steps if step.startswith("seasonal")]
        if seasonal and (self.season_length or 1) < 2:
            raise InputError(f"{seasonal[0]} needs a season_length of 2 or more; give one.")
        if shape[0] < (fewest := self.fewest_steps()):
            raise InputError(
                f"Too few time steps: method {self.method} with these lags and this preprocessing "
                f"needs at least {fewest} to train on, and has {shape[0]}."
            )

    def memory(self, shape: Sequence[int]) -> int:
        """An upper estimate of the bytes that the fit holds at once."""
        steps, p1, p2 = shape
        matrix, lags = 8 * p1 * p2, self.lags or (1,)
        if self.method == "auto":
            kept = min(steps, auto_steps(p1 * p2, self.season_length))
            depth = min(kept, max(lags) if self.lags else 4 * (self.season_length or 1) + 12)
            count = len(self.lags or (1, 2, 3))
            fitting = cost.peak_memory((kept, p1, p2), count, "als")
            held, working = 2 * steps + 4 * kept, 16 * kept + 4 * count**2
        else:
            depth = max(lags) if len(lags) > 1 else 0
            fitting = cost.peak_memory(shape, len(lags), self.method)
            # Preprocessing and the filling of gaps each work on copies of the series.
            held, working = steps, steps * (3 if self.preprocess and self.preprocess.steps else 2)
        # Afterwards, the spectral radius iterates on states of `depth` matrices.
        return fitting + matrix * (held + max(working, 32 * depth)) + _CALIBRATION_BYTES


def pilot_size(steps: int) -> int:
    """How many of so many steps a pilot learns from; the rest, a fifth, test it."""
    return steps - max(1, round(steps / 5))


def folds(shape: Sequence[int], spec: FitSpec) -> list[tuple[int, int]]:
    """The (start, end) of each stretch of steps that tests a pilot, latest first.

    A fifth of a short series is too few steps to judge by, so earlier stretches join it.
    """
    steps, p1, p2 = shape
    found = [(pilot_size(steps), steps)]
    fewest = max(spec.fewest_steps(), 12, 2.5 * (spec.season_length or 1))
    for share in _EARLIER_FOLDS:
        start, end = round(share * steps), found[-1][0]
        if steps - end < _ENOUGH_HELD_OUT and fewest <= start and steps * p1 * p2 <= _SMALL_VALUES:
            found.append((start, end))
    return found


def auto_steps(cells: int, season_length: int | None) -> int:
    """How many of the latest time steps `auto` learns from."""
    fewest, most = _AUTO_STEPS
    return max(min(_AUTO_VALUES // cells, most), fewest, 4 * (season_length or 1))
