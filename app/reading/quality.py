"""Data-quality checks. They warn of sentinel values, totals and near-duplicate labels."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

import numpy as np

from app.reading.context import ReadContext
from app.reading.labels import TOTAL
from app.series import Series
from app.series.errors import count, quote_all
from core.common import Array

_SENTINEL = re.compile(r"-9{2,}(\.9*)?|9{3,}(\.9*)?|-8{3,}|-3276[78]|32767|65535|-2147483648")
_FILL_SIZE = 1e19
_STEPS_COMPARED = 24
_FAR_ABOVE = 2


def check(series: Series, context: ReadContext) -> None:
    _sentinels(series.values, context)
    onto = context.onto
    for side, labels, axis, stored in (
        ("row", series.rows, 1, onto.rows if onto else ()),
        ("column", series.columns, 2, onto.columns if onto else ()),
    ):
        # A dataset has already been warned of the labels that it holds.
        if not (added := set(labels).difference(stored)):
            continue
        spellings = Counter(_folded(label) for label in labels)
        doubled = {folded for folded in map(_folded, added) if spellings[folded] > 1}
        if alike := [label for label in labels if _folded(label) in doubled]:
            context.warn(
                "similar_labels",
                f"The {side}s {quote_all(alike)} differ only in letter case, spaces or dots, and "
                "were kept apart. If they are one, spell them alike.",
            )
        latest = np.moveaxis(series.values[-_STEPS_COMPARED:], axis, 0)
        if totals := [label for label in _totals(labels, latest) if label in added]:
            context.warn(
                "suspected_total",
                f"The {side} {quote_all(totals)} looks like a total of the others. It was kept, "
                "but its forecast will not equal the sum of theirs. Leave it out with `drop`, as "
                f"in `drop={totals[0][:60]}`, and ask forecasts for the total with `sum_over` "
                f"(`sum_over={side}s`).",
            )


def _folded(label: str) -> str:
    return "".join(unicodedata.normalize("NFKC", label).casefold().split()).rstrip(".")


def _sentinels(values: Array, context: ReadContext) -> None:
    """A cell's extreme is suspect if it is a customary code, far from the cell's other values."""
    cells = values.reshape(len(values), -1)
    for sign, extreme in ((-1, np.fmin), (1, np.fmax)):
        extremes = extreme.reduce(cells)
        codes, uses = np.unique(extremes[sign * extremes >= 99], return_counts=True)
        for code in codes[np.argsort(-uses, kind="stable")[:1000]].tolist():
            text = f"{code:.10g}" if abs(code) >= 1e9 else f"{code:.7g}"
            if not (_SENTINEL.fullmatch(text) or abs(code) >= _FILL_SIZE):
                continue
            held = cells[:, extremes == code]
            rest = held[(held != code) & ~np.isnan(held)]
            share = 1e-6 if abs(code) >= _FILL_SIZE else 0.5
            if not len(rest):
                rest = cells[(cells != code) & ~np.isnan(cells)]
            if len(rest) and (sign * rest).max() < share * abs(code):
                context.warn(
                    "suspected_sentinel",
                    f"The value {text} occurs {count(int((cells == code).sum()), 'time')}, far "
                    f"from the others. If it means missing, send the file with "
                    f"`missing_value={text.replace('+', '')}`.",
                )
                break


def _totals(labels: Sequence[str], values: Array) -> list[str]:
    """Labels that say total, or whose values are the sum of the others' (first axis)."""
    if len(labels) < 2:
        return []
    parts = np.nan_to_num(values.reshape(len(labels), -1))
    with np.errstate(over="ignore", invalid="ignore"):
        half = parts.sum(axis=0) / 2
        adds_up = (np.abs(parts - half) <= 1e-4 * np.abs(half)).all(axis=1)
    telling = len(labels) > 2 and np.count_nonzero(half) >= 4 and adds_up.sum() == 1
    return [
        label
        for i, label in enumerate(labels)
        if (telling and adds_up[i]) or (TOTAL.match(label) and _may_be_total(label, parts, i))
    ]


def _may_be_total(label: str, parts: Array, index: int) -> bool:
    """A name such as "Total callers" may be that of an indicator, far above the others' sum."""
    if len(label.split()) == 1:
        return True
    with np.errstate(over="ignore"):
        others = np.abs(np.delete(parts, index, axis=0)).sum()
        return bool(np.abs(parts[index]).sum() <= _FAR_ABOVE * others)
