"""Why data is refused, and helpers that keep users' text short and harmless in a message."""

from collections.abc import Iterable
from itertools import islice

_LONGEST_QUOTE = 60


class ReadError(ValueError):
    """The data cannot be read as a series. The message says why, where, and how to fix it."""


class TooLarge(ReadError):
    """The data, or the grid that it implies, passes a limit."""


class Overlap(ReadError):
    """The data says two things of one time, as tables that were read as one would."""


def out_of_memory() -> TooLarge:
    return TooLarge(
        "The service ran out of memory while reading the file. Send fewer time steps and append "
        "the rest, or try again when the service is less busy."
    )


def quote(value: object) -> str:
    """A user's text for a message: quoted, cut short, with unprintable characters escaped."""
    text = str(value)
    return repr(text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "…")


def quote_all(values: Iterable[object], most: int = 8) -> str:
    """The first few of `values`, quoted."""
    shown = [quote(value) for value in islice(values, most + 1)]
    return ", ".join(shown[:most] + ["…"] * (len(shown) > most))


def count(number: int, noun: str) -> str:
    """Such as "1 line" or "1,200 lines"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
