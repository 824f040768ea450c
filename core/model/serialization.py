"""A fitted model as named numeric arrays.

Format 2 has a `manifest`, JSON that names each part's type and fields, and arrays stacked by shape.
Databases keep it, so a stored type or field is never renamed or removed, and a new field has a
default that leaves older models as they were. Only the types listed here are ever constructed.
"""

import json
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from core.common import InputError, OwnLag, Term
from core.common.dynamics import Dynamics
from core.inference.results import Inference, Sketch, StandardErrors
from core.model.combination.autoregression import Autoregression
from core.model.combination.forecaster import Combination
from core.model.combination.regression import PooledRegression
from core.model.combination.smoothing import Smoothing
from core.model.combination.spread import Spread
from core.model.intervals import IntervalCalibration
from core.model.noise import Noise
from core.model.pipeline import Pipeline
from core.model.predictor import Predictor
from core.model.recursion import Recursion
from core.preprocessing.adjustment import SeasonalAdjustment
from core.preprocessing.effects.clock import LocalClock
from core.preprocessing.effects.regressors import (
    Indicators,
    Occasions,
    Response,
    Weekdays,
    YearlyWaves,
)
from core.preprocessing.effects.scale import EffectScale
from core.preprocessing.effects.stage import Closure, Effects, Seen, Slopes
from core.preprocessing.link import Link
from core.preprocessing.options import Bounds, Exclusion
from core.preprocessing.screening.inactivity import Inactivity
from core.preprocessing.screening.jumps import JumpDetector
from core.preprocessing.screening.screen import Screen
from core.preprocessing.transform import Preprocess, Transform

Arrays = Mapping[str, NDArray[Any]]

FORMAT = 2
STORED_TYPES: dict[str, Any] = {
    "autoregression": Autoregression,
    "bounds": Bounds,
    "closure": Closure,
    "combination": Combination,
    "dynamics": Dynamics,
    "effect_scale": EffectScale,
    "effects": Effects,
    "exclusion": Exclusion,
    "inactivity": Inactivity,
    "indicators": Indicators,
    "inference": Inference,
    "interval_calibration": IntervalCalibration,
    "jump_detector": JumpDetector,
    "link": Link,
    "local_clock": LocalClock,
    "noise": Noise,
    "occasions": Occasions,
    "own_lag": OwnLag,
    "pipeline": Pipeline,
    "pooled_regression": PooledRegression,
    "predictor": Predictor,
    "preprocess": Preprocess,
    "recursion": Recursion,
    "response": Response,
    "screen": Screen,
    "seasonal_adjustment": SeasonalAdjustment,
    "seen": Seen,
    "slopes": Slopes,
    "sketch": Sketch,
    "smoothing": Smoothing,
    "spread": Spread,
    "standard_errors": StandardErrors,
    "term": Term,
    "transform": Transform,
    "weekdays": Weekdays,
    "yearly_waves": YearlyWaves,
}
_FORMAT_1_STEPS = ("center", "scale", "log", "difference", "seasonal_difference", "seasonal_means")


def to_arrays(pipeline: Pipeline, spectral_radius: float) -> dict[str, NDArray[Any]]:
    names = {kind: name for name, kind in STORED_TYPES.items()}
    stacks: dict[str, list[NDArray[Any]]] = {}
    places: dict[int, dict[str, Any]] = {}

    def describe(part: Any) -> Any:
        if isinstance(part, np.ndarray):
            if id(part) not in places:
                key = "_".join([part.dtype.name, *map(str, part.shape)])
                places[id(part)] = {"stack": key, "index": len(stacks.setdefault(key, []))}
                stacks[key].append(part)
            return places[id(part)]
        if is_dataclass(part):
            content = {field.name: describe(getattr(part, field.name)) for field in fields(part)}
            return {"type": names[type(part)], "fields": content}
        if isinstance(part, tuple):
            return [describe(item) for item in part]
        return part.item() if isinstance(part, np.generic) else part

    manifest = json.dumps(describe(pipeline), separators=(",", ":")).encode()
    return {
        "format": np.array(FORMAT),
        "spectral_radius": np.array(spectral_radius),
        "manifest": np.frombuffer(manifest, dtype=np.uint8),
        **{key: np.array(stack) for key, stack in stacks.items()},
    }


def from_arrays(arrays: Arrays) -> tuple[Pipeline, float]:
    if (version := int(arrays["format"])) > FORMAT:
        raise InputError(f"The model is stored in format {version}; upgrade Kroncast to read it.")
    loaded = dict(arrays)  # An open .npz file would read an array again at every lookup.
    if version == 1:
        return _from_format_1(loaded), float(loaded["spectral_radius"])
    pipeline = _built(json.loads(loaded["manifest"].tobytes()), loaded)
    return pipeline, float(loaded["spectral_radius"])


def _built(part: Any, arrays: Arrays) -> Any:
    if isinstance(part, list):
        return tuple(_built(item, arrays) for item in part)
    if not isinstance(part, dict):
        return part
    if "stack" in part:
        return arrays[part["stack"]][part["index"]]
    kind = STORED_TYPES.get(part["type"])
    unknown = (
        set(part["fields"]) - {field.name for field in fields(kind)} if kind else {part["type"]}
    )
    if unknown or kind is None:
        raise InputError(f"The model has a part `{min(unknown)}`; upgrade Kroncast to read it.")
    return kind(**{name: _built(value, arrays) for name, value in part["fields"].items()})


def _from_format_1(arrays: Arrays) -> Pipeline:
    """Release 1.0.0 stored every method as one recursion, under fixed names."""
    terms = zip(arrays["term_lags"].tolist(), arrays["A"], arrays["B"], strict=True)
    own_lags = zip(arrays["own_lags"].tolist(), arrays["D"], strict=True)
    predictor = Predictor(
        Transform(
            Preprocess(**dict(zip(_FORMAT_1_STEPS, arrays["preprocess"].tolist(), strict=True))),
            int(arrays["season_length"]) or None,
            **{name: arrays.get(name) for name in ("log_offset", "log_floor", "means", "scale")},
        ),
        Dynamics(tuple(Term(*term) for term in terms), tuple(OwnLag(*own) for own in own_lags)),
        arrays["last_levels"],
        arrays["nonnegative"],
        Noise(arrays["noise_size"], arrays["noise_factors"], arrays["noise_probes"]),
    )
    calibration = IntervalCalibration(
        arrays["usual_error"],
        int(arrays["trained"]),
        float(arrays["optimism"]),
        arrays["signal_weights"],
        arrays["quantiles"],
        bool(arrays["out_of_sample"]),
    )
    return Pipeline(Recursion(predictor, calibration))
