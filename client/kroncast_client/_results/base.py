"""What all results share: tolerance of a newer service, arrays, times and optional libraries."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from importlib import import_module
from itertools import groupby
from typing import Annotated, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, PlainSerializer, PlainValidator

_EXTRAS = {"pandas": "pandas", "xarray": "xarray", "matplotlib": "plot"}


def _array(nested: Any) -> NDArray[np.float64]:
    """null becomes NaN."""
    return np.asarray(nested, dtype=np.float64)


def _time(label: Any) -> Any:
    """Text stays text where Python has no such date, as with a climate model's 30 February."""
    if isinstance(label, str):
        try:
            return datetime.fromisoformat(label) if "T" in label else float(label)
        except ValueError:
            pass
    return label


def _times(labels: Any) -> list[Any]:
    times = [_time(label) for label in labels]
    return list(labels) if any(isinstance(time, str) for time in times) else times


TimeLabel: TypeAlias = datetime | int | float | str
Array: TypeAlias = Annotated[
    NDArray[np.float64],
    PlainValidator(_array),
    PlainSerializer(lambda array: array.tolist(), when_used="json"),
]
Mask: TypeAlias = Annotated[
    NDArray[np.bool_],
    PlainValidator(lambda nested: np.asarray(nested, dtype=bool)),
    PlainSerializer(lambda array: array.tolist(), when_used="json"),
]
Time: TypeAlias = Annotated[TimeLabel, PlainValidator(_time), PlainSerializer(lambda time: time)]
Times: TypeAlias = Annotated[list[TimeLabel], PlainValidator(_times), PlainSerializer(list)]


class Result(BaseModel):
    """A parsed response. Fields that a newer service adds are kept, and readable as attributes."""

    model_config = ConfigDict(
        extra="allow",
        frozen=True,
        protected_namespaces=(),
        arbitrary_types_allowed=True,
        defer_build=True,
    )

    def __eq__(self, other: object) -> bool:
        """By content. Arrays would not compare to a single truth value."""
        return type(other) is type(self) and other.model_dump_json() == self.model_dump_json()

    def __str__(self) -> str:
        return repr(self)


class ServiceWarning(Result):
    """A warning from the service, as it is kept in a result's `warnings`.

    Attributes
    ----------
    code : str
        Identifies the kind of warning, such as "explosive". Stable across releases.
    message : str
        What to know before relying on the result.
    """

    code: str
    message: str


def import_optional(module: str) -> Any:
    """Imports an optional dependency, or raises an error that says how to install it."""
    package = module.partition(".")[0]
    try:
        import_module(package)
    except ModuleNotFoundError as error:
        if error.name != package:
            raise
        raise ImportError(
            f"This needs {package}: pip install 'kroncast-client[{_EXTRAS[package]}]'", name=package
        ) from None
    return import_module(module)


def format_times(times: Sequence[TimeLabel]) -> list[str]:
    """Without the time of day if they are all at midnight."""
    texts = [t.isoformat(" ") if isinstance(t, datetime) else str(t) for t in times]
    days = [text[:10] for text in texts if text[11:] in ("00:00:00", "00:00:00+00:00")]
    return days if len(days) == len(texts) else texts


def format_span(first: TimeLabel, last: TimeLabel) -> str:
    return " to ".join(dict.fromkeys(format_times([first, last])))


def format_shape(shape: Sequence[int]) -> str:
    return f"{shape[0]:,} step{'s' * (shape[0] != 1)} of {shape[1]:,} × {shape[2]:,}"


def format_lags(lags: Iterable[int]) -> str:
    """Such as "[1-60, 72]": `auto` can have dozens."""
    numbered = enumerate(sorted(set(lags)))
    runs = [[lag for _, lag in run] for _, run in groupby(numbered, lambda p: p[1] - p[0])]
    parts = (f"{run[0]}-{run[-1]}" if len(run) > 2 else ", ".join(map(str, run)) for run in runs)
    return f"[{', '.join(parts)}]"


def format_repr(title: str, *facts: object, warnings: Sequence[ServiceWarning] = ()) -> str:
    """A repr of the facts that are not empty."""
    codes = ", ".join(dict.fromkeys(warning.code for warning in warnings))
    shown = ", ".join(str(fact) for fact in facts if fact)
    return f"<{title}: {shown}{f'; warnings: {codes}' if codes else ''}>"
