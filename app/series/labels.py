"""How labels are ordered, and how they are written so that spreadsheets take them as text."""

import re
from collections.abc import Sequence
from itertools import pairwise

_NUMBER = r"-?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_PLAIN_NUMBER = re.compile(_NUMBER)
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_MARKED_NUMBER = re.compile(f"'+{_NUMBER}")


def natural_order(labels: Sequence[str]) -> list[int]:
    """Text keeps its order. So do numbers that rise or fall throughout; others are sorted."""
    order = list(range(len(labels)))
    if not all(_PLAIN_NUMBER.fullmatch(label) for label in labels):
        return order
    numbers = [float(label) for label in labels]
    if all(a >= b for a, b in pairwise(numbers)):
        return order
    return sorted(order, key=numbers.__getitem__)


def is_ordered(labels: Sequence[str]) -> bool:
    """Whether they are numbers that rise or fall throughout, as coordinates do."""
    numeric = all(_PLAIN_NUMBER.fullmatch(label) for label in labels)
    return numeric and natural_order(labels) == list(range(len(labels)))


def escape(labels: Sequence[str]) -> list[str]:
    """Puts an apostrophe, the spreadsheets' mark of text, before labels that need one.

    Those are labels that begin like a formula, and numbers whose order reading would change.
    """
    keep_order = natural_order(labels) != list(range(len(labels)))
    return [
        f"'{label}"
        if (keep_order if _PLAIN_NUMBER.fullmatch(label) else _needs_mark(label))
        else label
        for label in labels
    ]


def unescape(label: str) -> str:
    """Undoes `escape`, and leaves the apostrophe of 's-Hertogenbosch alone."""
    return label[1:] if label.startswith("'") and _needs_mark(label) else label


def _needs_mark(label: str) -> bool:
    return bool(_FORMULA.match(label) or _MARKED_NUMBER.fullmatch(label))
