"""A history too long to parse at once."""

import json
import tracemalloc
from types import SimpleNamespace

import numpy as np
import pytest

from app.errors import Invalid, OverLimit
from app.forecasts.history import PIECE_BYTES, read_history
from tests.support.api import series

MODEL = SimpleNamespace(shape=(3, 4), context=700)
VALUES = series(4000)


def body(history, **fields):
    return json.dumps({"history": history, **fields}).encode()


@pytest.mark.parametrize("style", [{}, {"indent": 1}, {"separators": (",", ":")}], ids=str)
@pytest.mark.parametrize("order", [list, reversed])
def test_the_pieces_add_up(style, order):
    times = [f'"history": [[[{step}]], [[' for step in range(len(VALUES))]
    fields = [("history", VALUES.tolist()), ("horizon", 3), ("times", times)]
    data = json.dumps(dict(order(fields)), **style).encode()
    assert len(data) > 5 * PIECE_BYTES
    given = read_history(data, MODEL, 32)
    assert (given.steps, given.request.horizon, given.request.times) == (4000, 3, times)
    assert MODEL.context <= len(given.values) < 2000
    np.testing.assert_array_equal(given.values, VALUES[-len(given.values) :])


@pytest.mark.parametrize("step", [0, 2500, 3999])
@pytest.mark.parametrize(
    ("row", "cause"),
    [([1, "x", 3, 4], r"\[1\]`.*'x'"), ([1, True, 3, 4], ".*true"), ([1], "` has 1")],
)
def test_an_error_names_its_step_in_the_whole_history(step, row, cause):
    history = VALUES.tolist()
    history[step][2] = row
    with pytest.raises(Invalid, match=rf"`history\[{step}\]\[2\]{cause}"):
        read_history(body(history), MODEL, 32)


def test_a_body_cut_short_is_refused():
    with pytest.raises(Invalid, match=r"EOF .* in or after `history\[3\d\d\d\]`"):
        read_history(body(VALUES.tolist())[:-5], MODEL, 32)


@pytest.mark.slow
def test_memory_does_not_grow_with_the_history():
    step = b"[" + b",".join([b"[1.000000,2.000000,3.000000,4.000000]"] * 3) + b"],"
    data = b'{"history":[' + (step * 60_000)[:-1] + b"]}"
    tracemalloc.start()
    try:
        assert read_history(data, MODEL, 32).steps == 60_000
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 60_000 * 12 * 8  # Less even than the bare array.


def test_a_long_list_that_is_no_history_is_not_parsed():
    with pytest.raises(OverLimit, match="3 × 4"):
        read_history(body([1] * 600_000), MODEL, 32)


def test_a_multitude_of_unknown_fields_is_not_listed():
    with pytest.raises(Invalid, match="many unknown fields"):
        read_history(body(VALUES[:1].tolist(), **{f"f{n}": n for n in range(500)}), MODEL, 32)
