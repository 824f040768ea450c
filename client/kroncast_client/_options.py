"""The service's options, typed. It judges them itself, so those of a newer one pass too."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypeAlias, TypedDict

Names: TypeAlias = str | int | Sequence[str | int] | None


class Layout(TypedDict, total=False):
    """Which columns, index levels or dimensions hold what."""

    time: Names
    row: Names
    column: Names
    value: Names
    variable: Names


class ReadOptions(Layout, total=False):
    """How to read data. None is needed unless a refusal names it."""

    sheet: str | int | None
    member: str | None
    frequency: str | int | None
    day_first: bool | None
    time_format: str | None
    calendar: Literal["standard", "noleap", "all_leap", "360_day", "julian"] | None
    missing_value: str | float | Sequence[str | float] | None
    duplicates: Literal["error", "first", "last", "mean", "sum", "min", "max"]
    row_order: str | Sequence[str | float] | None
    column_order: str | Sequence[str | float] | None
    decimal: Literal["point", "comma"] | None
    delimiter: Literal["comma", "semicolon", "tab", "pipe", "space"] | None
    encoding: str | None
    header_line: int | None


class Preprocess(TypedDict, total=False):
    center: bool
    scale: bool
    log: bool
    difference: bool
    seasonal_difference: bool
    seasonal_means: bool


class ModelOptions(TypedDict, total=False):
    """How to fit a model. `bandwidths` and `lambdas` are `(a, b)` or `{"a": …, "b": …}`."""

    method: Literal["auto", "als", "banded", "sparse", "mle", "projection"]
    lags: Sequence[int] | None
    tol: float
    max_iter: int
    seed: int
    ridge: float
    bandwidths: tuple[int, int] | Mapping[str, int] | None
    min_bandwidth: int | None
    max_bandwidth: int | None
    lambdas: tuple[float, float] | Mapping[str, float] | None
    tuning: Literal["ksc", "cv_min", "cv_1se"] | None
    first: Literal["a", "b"] | None
    stopping: Literal["factors", "kronecker"] | None
    preprocess: Preprocess | None
    season_length: int | None


class ReadAndModelOptions(ReadOptions, ModelOptions, total=False):
    pass


def model_fields(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options as the service takes them."""
    fields = dict(options)
    for name in ("bandwidths", "lambdas"):
        if isinstance(pair := fields.get(name), tuple | list) and len(pair) == 2:
            fields[name] = {"a": pair[0], "b": pair[1]}
    return fields


def listed(given: Any) -> list[Any]:
    """An option that takes several values, of which there may be one or none."""
    if given is None:
        return []
    return [given] if isinstance(given, str) or not hasattr(given, "__iter__") else list(given)
