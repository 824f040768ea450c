"""Paragraphs and tables for a terminal of 80 columns."""

import sys
import textwrap
import unicodedata
from collections.abc import Sequence
from itertools import accumulate

from typer import echo

from app.reports.drawing.numbers import number

_WIDTH = 80
_MOST_ROWS = 10
_LONGEST_LABEL = 18


def say(text: str = "", *, wrap: bool = True) -> None:
    """Users' labels are in the text, and must not drive the terminal."""
    plain = "".join(character if character.isprintable() else " " for character in text)
    if wrap:
        plain = textwrap.fill(plain, _WIDTH, break_long_words=False, break_on_hyphens=False)
    encoding = sys.stdout.encoding
    echo(plain.encode(encoding, "replace").decode(encoding))


def table(
    rows: Sequence[str], columns: Sequence[str], matrix: Sequence[Sequence[float | None]]
) -> list[str]:
    """As much of the matrix as fits, from its top left corner."""
    shown = matrix[:_MOST_ROWS]
    sides = [["", *map(_cut, rows[:_MOST_ROWS])]]
    for label, values in zip(columns[:_WIDTH], zip(*shown, strict=True), strict=False):
        sides.append([_cut(label), *map(_four_digits, values)])
    widths = [max(map(_width, side)) + 2 for side in sides]
    fitting = sum(total <= _WIDTH for total in accumulate(widths))
    lines = [
        "".join(
            " " * (width - _width(cell)) + cell for cell, width in zip(line, widths, strict=False)
        )
        for line in zip(*sides[:fitting], strict=True)
    ]
    if (len(shown), fitting - 1) != (len(rows), len(columns)):
        lines.append(
            f"  (the first {len(shown)} × {fitting - 1} of {len(rows):,} × {len(columns):,})"
        )
    return lines


def _four_digits(value: float | None) -> str:
    return number(value, abs(value or 0) / 1000).replace("−", "-")


def _cut(label: str) -> str:
    kept = sum(total < _LONGEST_LABEL for total in accumulate(map(_width, label)))
    return label if _width(label) <= _LONGEST_LABEL else f"{label[:kept]}…"


def _width(text: str) -> int:
    return sum(1 + (unicodedata.east_asian_width(character) in "WF") for character in text)
