"""A fitted model as named numeric arrays. Databases keep this layout, so it only ever grows."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from core.base import InputError, OwnLag, Term
from core.dynamics import Dynamics
from core.intervals import Spread
from core.noise import Noise
from core.predictor import Predictor
from core.preprocess import Preprocess, Transform

FORMAT = 1
_STEPS = ("center", "scale", "log", "difference", "seasonal_difference", "seasonal_means")
_LEARNED = ("log_offset", "log_floor", "means", "scale")


def pack(predictor: Predictor, spread: Spread, radius: float) -> dict[str, NDArray[Any]]:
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
        "preprocess": [getattr(transform.options, step) for step in _STEPS],
        "season_length": transform.season_length or 0,
        **{name: getattr(transform, name) for name in _LEARNED},
        "last_levels": predictor.last_levels,
        "nonnegative": predictor.nonnegative,
        "noise_size": noise.size,
        "noise_factors": noise.factors,
        "noise_probes": noise.probes,
        "usual_error": spread.usual,
        "trained": spread.trained,
        "optimism": spread.optimism,
        "signal_weights": spread.weights,
        "quantiles": spread.quantiles,
        "out_of_sample": spread.out_of_sample,
    }
    return {name: np.asarray(value) for name, value in named.items() if value is not None}


def unpack(arrays: Mapping[str, NDArray[Any]]) -> tuple[Predictor, Spread, float]:
    if (version := int(arrays["format"])) > FORMAT:
        raise InputError(f"The model is stored in format {version}; upgrade Kroncast to read it.")
    terms = zip(arrays["term_lags"].tolist(), arrays["A"], arrays["B"], strict=True)
    own_lags = zip(arrays["own_lags"].tolist(), arrays["D"], strict=True)
    predictor = Predictor(
        Transform(
            Preprocess(**dict(zip(_STEPS, arrays["preprocess"].tolist(), strict=True))),
            int(arrays["season_length"]) or None,
            **{name: arrays.get(name) for name in _LEARNED},
        ),
        Dynamics(tuple(Term(*term) for term in terms), tuple(OwnLag(*own) for own in own_lags)),
        arrays["last_levels"],
        arrays["nonnegative"],
        Noise(arrays["noise_size"], arrays["noise_factors"], arrays["noise_probes"]),
    )
    spread = Spread(
        arrays["usual_error"],
        int(arrays["trained"]),
        float(arrays["optimism"]),
        arrays["signal_weights"],
        arrays["quantiles"],
        bool(arrays["out_of_sample"]),
    )
    return predictor, spread, float(arrays["spectral_radius"])
