"""The checks of every fitting option, for `FitSpec` and the estimators alike."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from numbers import Integral, Real
from typing import Any, get_args

import numpy as np

from core.common import InputError
from core.estimators.diagnostics import Tuning


def checked_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options that are known here and not None, as plain numbers and tuples."""
    given = {
        name: _CHECKS[name](name, value)
        for name, value in options.items()
        if name in _CHECKS and value is not None
    }
    if "bandwidths" in given and given.keys() & {"min_bandwidth", "max_bandwidth"}:
        raise InputError("Give either bandwidths or min_bandwidth and max_bandwidth, not both.")
    if (narrowest := given.get("min_bandwidth", 0)) > given.get("max_bandwidth", math.inf):
        raise InputError(
            f"max_bandwidth must be at least {narrowest}, as min_bandwidth cannot be above it."
        )
    if "lambdas" in given and "tuning" in given:
        raise InputError("Give either lambdas or a tuning rule to choose them, not both.")
    return given


def check_ranks(ranks: Sequence[int] | None, shape: Sequence[int]) -> None:
    for matrix, side, rank, size in zip(
        "AB", ("rows", "columns"), ranks or (), shape, strict=False
    ):
        if rank > size:
            raise InputError(
                f"ranks gives {matrix} a rank of {rank}, but the series has only {size} {side}."
            )


def whole_number(name: str, value: Any, least: int = 0) -> int:
    if not (isinstance(value, (int, Integral)) and least <= int(value)):
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def choice(name: str, value: Any, choices: Sequence[str]) -> str:
    if not (isinstance(value, str) and value in choices):
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}.")
    return value


def _flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def _number(name: str, value: Any, least: float = 0, most: float = math.inf) -> float:
    if not (isinstance(value, Real) and least <= float(value) <= most and math.isfinite(value)):
        span = f"from {least:g} to {most:g}" if most < math.inf else f"of at least {least:g}"
        raise InputError(f"{name} must be a finite number {span}, not {value!r}.")
    return float(value)


def _pair(name: str, pair: Any, each: Callable[[str, Any], float]) -> tuple[float, ...]:
    if np.shape(pair) != (2,):
        raise InputError(f"{name} must be a pair, one for A and one for B, not {pair!r}.")
    return tuple(each(f"Each of {name}", value) for value in pair)


def _lags(name: str, lags: Any) -> tuple[int, ...]:
    if np.ndim(lags) != 1 or not 0 < len(lags) == len(set(lags)):
        raise InputError(
            f"{name} must be distinct: list one or more different lags, such as (1, 2), "
            f"not {lags!r}."
        )
    return tuple(sorted(whole_number("Each lag", lag, 1) for lag in lags))


_CHECKS: dict[str, Callable[[str, Any], Any]] = {
    "lags": _lags,
    "tol": partial(_number, least=1e-300, most=1e300),
    "max_iter": partial(whole_number, least=1),
    "seed": whole_number,
    "ridge": partial(_number, most=1e30),
    "bandwidths": partial(_pair, each=whole_number),
    "min_bandwidth": whole_number,
    "max_bandwidth": whole_number,
    "order": partial(choice, choices=("given", "learned")),
    "ordered": partial(_pair, each=_flag),
    "standard_errors": _flag,
    "lambdas": partial(_pair, each=_number),
    "ranks": partial(_pair, each=partial(whole_number, least=1)),
    "tuning": partial(choice, choices=get_args(Tuning)),
    "first": partial(choice, choices=("a", "b")),
    "stopping": partial(choice, choices=("factors", "kronecker")),
    "season_length": partial(whole_number, least=1),
    "horizon": partial(whole_number, least=1),
    "outliers": partial(choice, choices=("ignore", "keep")),
}
