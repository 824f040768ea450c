import gzip
import json
import tracemalloc

import numpy as np
import polars as pl
import pytest

from app.reading import ReadLimits, TooLarge, check_json_depth
from tests.app.reading import files
from tests.app.reading.files import load, netcdf, refusal, text

SMALL = ReadLimits(max_bytes=200_000)
ZEROS = np.zeros((100, 100, 100))

BOMBS = {
    "gzip": lambda: gzip.compress(b"0" * 30_000_000, 1),
    "zip": lambda: files.zipped({"a.csv": b"0" * 30_000_000}),
    "npz": lambda: files.npz(values=ZEROS),
    "mat": lambda: files.mat(values=ZEROS),
    "xlsx": lambda: files.xlsx([[f"{i}" + "a" * 30_000] for i in range(20)]),
    "xlsx with one text many times": lambda: files.xlsx([["a" * 30_000]] * 200),
    "parquet": lambda: files.parquet(pl.DataFrame({"a": [f"{i:01000}" for i in range(1000)]})),
    "parquet with one text": lambda: files.parquet(pl.DataFrame({"a": ["a" * 1000] * 1000})),
    "netcdf": lambda: netcdf({"time": 100, "y": 100, "x": 100}, v=("time y x", None, {})),
}


def refused_in_little_memory(data, **arguments):
    refusal(data, TooLarge, **arguments)  # Loads the libraries.
    tracemalloc.start()
    try:
        message = refusal(data, TooLarge, **arguments)
        assert tracemalloc.get_traced_memory()[1] < 6_000_000
    finally:
        tracemalloc.stop()
    return message


@pytest.mark.parametrize("name", BOMBS)
def test_the_size_once_decompressed(name):
    data = BOMBS[name]()
    assert len(data) < SMALL.max_bytes
    assert "Decompressed" in refused_in_little_memory(data, limits=SMALL)


def test_the_size_as_sent():
    assert "200,000 bytes" in refusal(b"1" * 200_001, TooLarge, limits=SMALL)


def test_an_array_that_only_claims_to_be_huge():
    claim = files.npy(np.zeros((1, 1, 1))).replace(
        b"(1, 1, 1), }" + b" " * 9, b"(9999, 999, 9999), } "
    )
    assert "limit is 50,000,000" in refused_in_little_memory(claim)


def test_the_grid_of_a_sparse_table():
    table = [["time", "row", "column", "value"], *([i, f"r{i}", f"c{i}", 1] for i in range(1000))]
    assert "1,000 times × 1,000 rows × 1,000 columns" in refused_in_little_memory(text(table))


def test_the_grid_of_a_gap_in_time():
    table = text(files.long(times=("2024-01-01T00:00:00", "2024-01-01T00:00:01", "2204-01-01")))
    assert "2204-01-01" in refused_in_little_memory(table)
    assert load(table, frequency="irregular").series.values.shape == (3, 2, 2)


def test_a_far_cell_in_a_workbook():
    book = files.xlsx([*files.long(), *[[]] * 9000, [None] * 16_000 + [1]])
    assert "stray cells" in refused_in_little_memory(book)


def test_a_wide_line_among_many():
    assert "fields" in refusal("t,v\n" + "," * 50_000 + "\n1,1" * 50_000, TooLarge)


@pytest.mark.parametrize("shape", [(2, 4, 1), (2, 1, 4)])
def test_rows_columns_and_values(shape):
    values = np.arange(8.0).reshape(shape)
    table = files.long(values, "abcd", "efgh")
    for data in (files.npy(values), json.dumps(values.tolist()), text(table)):
        assert "limit is 3" in refusal(data, TooLarge, limits=ReadLimits(max_labels=3))
        assert "limit is 7" in refusal(data, TooLarge, limits=ReadLimits(max_values=7))
        assert load(data, limits=ReadLimits(max_labels=4, max_values=8)).series.values.size == 8


def test_json_nesting():
    assert "nested more than 32" in refusal("[" * 1_000_000)
    assert check_json_depth(rb'{"a": ["[[[,\"[[", "\\", 1]}', 2) == 3


def test_a_far_time_is_refused_before_its_gap_is_filled():
    table = "t,a\n1,1\n2,2\n3,3\n49000000,4\n"
    tracemalloc.start()
    message = refusal(table)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert "The time 49000000 lies far" in message
    assert peak < 20e6


@pytest.mark.parametrize(
    "step", ["formats.containers.inflate", "layout.pipeline.pivot", "reader.finish"]
)
def test_running_out_of_memory_is_not_called_damage(monkeypatch, step):
    monkeypatch.setattr(f"app.reading.{step}", lambda *_: np.empty(2**60, np.uint8))
    assert "out of memory" in refusal(gzip.compress(text(files.long()).encode()), TooLarge)
