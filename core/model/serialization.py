"""A fitted model as named numeric arrays. Databases keep this layout, so it only ever grows."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from core.common import InputError, OwnLag, Term
from core.common.dynamics import Dynamics
from core.model.intervals import IntervalCalibration
from core.model.noise import Noise
from core.model.predictor import Predictor
from core.preprocessing.transform import Preprocess, Transform

FORMAT = 2
# Format 1 stored the preprocessing steps by position. Format 2 names those that are on.
_FORMAT_1_STEPS = ("center", "scale", "log", "difference", "seasonal_difference", "seasonal_means")
_LEARNED = ("log_offset", "log_floor", "means", "scale")


def to_arrays(
    predictor: Predictor, calibration: IntervalCalibration, radius: float
) -> dict[str, NDArray[Any]]:
    transform, dynamics, noise = predictor.transform, predictor.dynamics, predictor.noise
    assert noise is not None
    named = {
        "format": FORMAT,
        "spectral_radius": radius,
        "term_lags": [term.lag for term in dynamics.terms],
        "A": [term.A for term in dynamics.terms],
        "B": [term.B for term in dynamics.terms],
        "own_lags": np.array([own.lag for own in dynamics.own_lags], dtype=np.int64),
        "D": [own.D for own in dynamics.own_lags],
        **{f"step_{step}": True for step in transform.options.steps},
        "season_length": transform.season_length or 0,
        **{name: getattr(transform, name) for name in _LEARNED},
        "last_levels": predictor.last_levels,
        "nonnegative": predictor.nonnegative,
        "noise_size": noise.size,
        "noise_factors": noise.factors,
        "noise_probes": noise.probes,
        "usual_error": calibration.usual,
        "trained": calibration.trained,
        "optimism": calibration.optimism,
        "signal_weights": calibration.weights,
        "quantiles": calibration.quantiles,
        "out_of_sample": calibration.out_of_sample,
    }
    return {name: np.asarray(value) for name, value in named.items() if value is not None}


def from_arrays(arrays: Mapping[str, NDArray[Any]]) -> tuple[Predictor, IntervalCalibration, float]:
    if (version := int(arrays["format"])) > FORMAT:
        raise InputError(f"The model is stored in format {version}; upgrade Kroncast to read it.")
    terms = zip(arrays["term_lags"].tolist(), arrays["A"], arrays["B"], strict=True)
    own_lags = zip(arrays["own_lags"].tolist(), arrays["D"], strict=True)
    predictor = Predictor(
        Transform(
            _preprocess(arrays, version),
            int(arrays["season_length"]) or None,
            **{name: arrays.get(name) for name in _LEARNED},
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
    return predictor, calibration, float(arrays["spectral_radius"])


def _preprocess(arrays: Mapping[str, NDArray[Any]], version: int) -> Preprocess:
    """A step that a stored model does not name is off, so new steps leave old models alone."""
    if version == 1:
        return Preprocess(**dict(zip(_FORMAT_1_STEPS, arrays["preprocess"].tolist(), strict=True)))
    steps = {name.removeprefix("step_") for name in arrays if name.startswith("step_")}
    if unknown := steps - {field.name for field in fields(Preprocess)}:
        raise InputError(f"The model has the step {min(unknown)}; upgrade Kroncast to read it.")
    return Preprocess(**dict.fromkeys(steps, True))
