"""Reads the body of a forecast from the caller's own observations.

Parsing JSON holds the interpreter's lock and takes many times the text's memory. So a long
history is parsed a few steps at a time, and only those that the model looks at are kept.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import ValidationError

import core
from app.errors import Invalid, OverLimit
from app.forecasts.schemas import History
from app.http.bodies import check_depth
from app.http.validation import explain
from app.schemas import Matrices
from core.common import Array

PIECE_BYTES = 2**17

_OPENING = re.compile(rb'"history"\s*:\s*\[')
_BETWEEN_STEPS = re.compile(rb"\]\s*\]\s*,(?=\s*\[)")
_POSITION = re.compile(r" at line \d+ column \d+")
# Beside one step, a piece may hold this many values, such as `times`, of about this length.
_SPARE_ITEMS = 500_000
_ITEM_BYTES = 32
_MOST_ERRORS = 100


@dataclass(frozen=True, eq=False)
class ParsedHistory:
    """A request, with the latest of its history's `steps` as `values`. It may have none."""

    request: History
    values: Array
    steps: int


def read_history(data: bytes, model: core.Model, max_depth: int) -> ParsedHistory:
    steps = 0
    kept: list[Array] = []
    for piece in _pieces(data, model):
        check_depth(piece, max_depth)
        try:
            request = History.model_validate_json(piece)
        except ValidationError as error:
            if error.error_count() > _MOST_ERRORS:
                raise Invalid("The body has many unknown fields. /docs lists them.") from None
            whole = piece is data
            errors = [
                dict(each) if whole else _relocated(dict(each), steps) for each in error.errors()
            ]
            raise Invalid(explain(errors, within="body")) from None
        kept.append(_as_array(request.history or [], model.shape, steps))
        steps += len(kept[-1])
        while sum(map(len, kept[1:])) >= model.context:
            del kept[0]
    return ParsedHistory(request, kept[0] if len(kept) == 1 else np.concatenate(kept), steps)


def _pieces(data: bytes, model: core.Model) -> Iterator[bytes]:
    """Bodies with the history's steps in turn. The last one has the other fields too."""
    if len(data) <= PIECE_BYTES:
        yield data
        return
    rows, columns = model.shape
    most_items = _SPARE_ITEMS + 2 * rows * columns
    most_bytes = _ITEM_BYTES * most_items

    def joined(before: bytes, start: int, stop: int, after: bytes = b"") -> bytes:
        if stop - start <= most_bytes:
            piece = before + data[start:stop] + after
            if sum(map(piece.count, b",[{")) <= most_items:
                return piece
        raise OverLimit(
            f"The body holds too much that is not a {rows} × {columns} matrix of numbers. Check "
            f"the `history`; the model looks at its last {model.context:,} steps at most, so "
            "earlier ones can be left out."
        )

    start = head = 0
    if opening := _OPENING.search(data, 0, most_bytes):
        start = head = opening.end()
        # A history holds no text, so it ends before the next field's name, if there is one.
        end = data.find(b'"', start) % (len(data) + 1)
        while cut := _BETWEEN_STEPS.search(data, start + PIECE_BYTES, min(end, start + most_bytes)):
            yield joined(b'{"history":[', start, cut.end() - 1, b"]}")
            start = cut.end()
    yield joined(data[:head], start, len(data))


def _relocated(error: dict[str, Any], steps: int) -> dict[str, Any]:
    """An error in a piece that follows `steps` time steps, as an error in the whole body."""
    match error["loc"]:
        case ("history", int(step), *rest):
            error["loc"] = ("history", steps + step, *rest)
        case () if error["type"] == "json_invalid":
            place = f" in or after `history[{steps}]`" if steps else ""
            error["ctx"] = {"error": _POSITION.sub(place, error["ctx"]["error"])}
    return error


def _as_array(history: Matrices, shape: tuple[int, int], first: int) -> Array:
    hint = f"The model needs {shape[0]} × {shape[1]} matrices, oldest first."
    for t, matrix in enumerate(history, first):
        if len(matrix) != shape[0]:
            raise Invalid(f"`history[{t}]` has {len(matrix):,} rows. {hint}")
        for i, row in enumerate(matrix):
            if len(row) != shape[1]:
                raise Invalid(f"`history[{t}][{i}]` has {len(row):,} columns. {hint}")
    return np.array(history, dtype=np.float64).reshape(-1, *shape)
