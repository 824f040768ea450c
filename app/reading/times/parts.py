"""Labels that may number the parts of a longer time: its quarters, months, days or hours."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from app.reading.times.patterns import MONTHS, short_part

_ROMAN = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii")
_MOST_OTHERS = 2


@dataclass(frozen=True)
class Part:
    """`count` steps of `frequency` make one of `whole`, whose times match the pattern `within`.

    A label that matches `numbered` gives its number, which `suffix` adds to such a time.
    """

    name: str
    frequency: str
    count: int
    whole: str
    within: str
    numbered: str
    suffix: str

    def number(self, label: str) -> int | None:
        text = short_part(label).lower().rstrip(".")
        if self.whole == "P1Y" and text in _ROMAN:
            number = _ROMAN.index(text) + 1
        elif match := re.fullmatch(self.numbered, text):
            number = int(match[1])
        else:
            return MONTHS.get(text) if self is MONTH else None
        return number if (self is not HOUR) <= number <= self.count else None

    def are_all(self, labels: Sequence[str]) -> bool:
        """Whether each part occurs once, with at most a total and a mean beside them."""
        if not self.count <= len(labels) <= self.count + _MOST_OTHERS:
            return False
        numbers = [number for number in map(self.number, labels) if number is not None]
        # A further number shows that they count something else.
        shapes = [re.sub("[0-9]+", "0", label) for label in labels]
        alike = max(map(shapes.count, shapes)) <= self.count
        others = {label.lower() for label in labels if self.number(label) is None}
        return (
            alike
            and len(set(numbers)) == len(numbers) == self.count
            and others.isdisjoint((*_ROMAN, "xiii"))
        )


_YEAR = r"^\D{0,3}[12][0-9]{3}(?:[年년]|[-/–][0-9]{2}(?:[0-9]{2})?)?$"
QUARTER = Part("quarters", "P3M", 4, "P1Y", _YEAR, r"(?:[qtk]|kv) ?0?([1-4])", "-Q{}")
MONTH = Part("months", "P1M", 12, "P1Y", _YEAR, r"m?([0-9]{1,2})[月월]?", "-{:02}")
DAY = Part(
    "days",
    "P1D",
    31,
    "P1M",
    r"^[12][0-9]{3}[-/]?(?:M?[0-9]{1,2}|\p{L}+)$",
    r"(?:d|day|value)?[ _]?([0-9]{1,2})日?",
    "-{:02}",
)
HOUR = Part(
    "hours",
    "PT1H",
    24,
    "P1D",
    r"^[0-9]{1,4}[-/.][0-9]{1,2}[-/.][0-9]{1,4}$",
    r"(?:h|hr|he|hour)?[ _]?([0-9]{1,2})(?:h|(?::00){1,2})?",
    " {:02}:00",
)
PARTS = (MONTH, QUARTER, DAY, HOUR)


def first_month(labels: Sequence[str]) -> int | None:
    """The month that starts the year, if the labels run through all twelve, in either direction."""
    months = [month for month in map(MONTH.number, labels) if month]
    steps = {(later - month) % 12 for month, later in pairwise(months)}
    if len(months) != 12 or steps not in ({1}, {11}):
        return None
    return months[0] if steps == {1} else months[-1]
