"""Counts, lists and times in plain words."""

import re
from collections.abc import Iterable, Sequence

from app.datasets.schemas import Dataset
from app.series import Series
from app.series.errors import count

_MOST_LISTED = 12
_FREQUENCIES = {
    "PT1H": "hourly",
    "P1D": "daily",
    "B": "on business days",
    "P1W": "weekly",
    "P7D": "weekly",
    "P1M": "monthly",
    "P3M": "quarterly",
    "P1Y": "yearly",
}
_UNITS = {"PY": "year", "PM": "month", "PW": "week", "PD": "day"}
_UNITS |= {"PTH": "hour", "PTM": "minute", "PTS": "second"}
_PREPROCESSING = {
    "log": "logs",
    "difference": "differences",
    "seasonal_difference": "seasonal differences",
    "seasonal_means": "seasonal means",
    "center": "centring",
    "scale": "scaling",
}


def listed(items: Iterable[object]) -> str:
    *first, last = map(str, items)
    return f"{', '.join(first)} and {last}" if first else last


def lags(numbers: Sequence[int]) -> str:
    """Such as `lags 1–3 and 12`."""
    runs: list[list[int]] = []
    for lag in sorted(set(numbers)):
        if runs and runs[-1][-1] == lag - 1:
            runs[-1].append(lag)
        else:
            runs.append([lag])
    parts = [p for run in runs for p in ([f"{run[0]}–{run[-1]}"] if run[2:] else map(str, run))]
    if len(parts) > _MOST_LISTED:
        return f"{len(set(numbers))} lags from {runs[0][0]} to {runs[-1][-1]}"
    return f"lag{'s' * (len(set(numbers)) > 1)} {listed(parts)}"


def preprocessing(steps: Iterable[str]) -> list[str]:
    """In the order in which they are applied."""
    taken = set(steps)
    return [words for step, words in _PREPROCESSING.items() if step in taken]


def cell(series: Series, i: int, j: int) -> list[str]:
    """A label that is a bare number says of what. An axis with one label tells no cells apart."""
    sides = [("row", series.rows, i), ("column", series.columns, j)]
    return [
        labels[at] if any(map(str.isalpha, labels[at])) else f"{noun} {labels[at]}"
        for noun, labels, at in [side for side in sides if len(side[1]) > 1] or sides
    ]


def frequency(duration: str | None) -> str:
    """Nothing for the step of numeric times, which has no unit."""
    if duration is None:
        return "at irregular times"
    if duration in _FREQUENCIES or not duration.startswith("P"):
        return _FREQUENCIES.get(duration, "")
    if match := re.fullmatch(r"(PT?)(\d+)([A-Z])", duration):
        return f"every {count(int(match[2]), _UNITS[match[1] + match[3]]).removeprefix('1 ')}"
    return f"every {duration}"


def times(labels: Sequence[str | int], dataset: Dataset) -> list[str]:
    """Without the endings that say nothing, such as the midnight of a daily series."""
    if dataset.start == 0 and dataset.frequency == "1":
        return [f"step {label}" for label in labels]
    texts, duration = [str(label) for label in labels], dataset.frequency or ""
    zone = " UTC" if texts[0].endswith("Z") else ""
    texts = [text.removesuffix("Z").replace("T", " ") for text in texts]
    endings = [":00"]
    if "T" not in duration:
        endings += [" 00:00", *["-01"] * {"M": 1, "Y": 2}.get(duration[-1:], 0)]
    for ending in endings:
        if not all(text.endswith(ending) for text in texts):
            break
        texts = [text.removesuffix(ending) for text in texts]
    return [text + zone * (":" in text) for text in texts]
