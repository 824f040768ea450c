"""Any bytes give a series or a ReadError."""

import contextlib
import gzip
import json
import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.reading import ReadError
from tests.app.reading import files
from tests.app.reading.files import load, text

SAMPLES = {
    **{layout.__name__: text(layout()).encode() for layout in files.LAYOUTS},
    "utf-16": text(files.long()).encode("utf-16"),
    "gzip": gzip.compress(text(files.long()).encode(), mtime=0),
    "zip": files.zipped({"a.csv": text(files.long())}),
    "arrays": json.dumps({"values": files.VALUES.tolist(), "times": files.TIMES}).encode(),
    "records": files.records(files.panel()).encode(),
    "npy": files.npy(files.VALUES),
    "npz": files.npz(values=files.VALUES, rows=files.ROWS),
}


def damaged(data, seed):
    """Cut short, or with a few bytes changed."""
    generator = random.Random(seed)
    if seed % 3 == 0:
        return data[: generator.randrange(len(data))]
    changed = bytearray(data)
    for _ in range(generator.randint(1, 4)):
        changed[generator.randrange(len(data))] = generator.choice(
            [generator.randrange(256), generator.choice(data)]
        )
    return bytes(changed)


def assert_sound_or_refused(data):
    try:
        series = load(data).series
    except ReadError as error:
        str(error).encode()
        return str(error)
    assert series.values.shape == (len(series.timeline), len(series.rows), len(series.columns))
    assert not np.isinf(series.values).any()
    assert (np.diff(series.timeline.ticks) > 0).all()
    assert b"\x00" not in "".join(series.rows + series.columns).encode()
    with contextlib.suppress(ReadError):
        assert series.timeline.future(2).ticks[0] > series.timeline.ticks[-1]
    return ""


@pytest.mark.parametrize("name", SAMPLES)
def test_damaged_files(name):
    refusals = [assert_sound_or_refused(damaged(SAMPLES[name], seed)) for seed in range(20)]
    assert any(refusals)


@pytest.mark.parametrize(
    "write",
    [
        lambda: files.xlsx(files.long()),
        lambda: files.parquet(files.long()),
        lambda: files.mat(values=files.VALUES),
        lambda: files.netcdf({"time": 3, "y": 2, "x": 2}, v=("time y x", files.VALUES, {})),
        lambda: files.netcdf(
            {"time": 3, "y": 2, "x": 2}, "NETCDF3_CLASSIC", v=("time y x", files.VALUES, {})
        ),
    ],
    ids=["xlsx", "parquet", "mat", "netcdf4", "netcdf3"],
)
def test_a_binary_file_cut_short_is_refused(write):
    data = write()
    for end in np.linspace(24, len(data) - 8, 12).astype(int):
        assert assert_sound_or_refused(data[:end]), end


CELLS = ["", "1", "2", "2.5", "2020", "2021", "2020-01", "1/2/20", "a", "b", "NA", "Total", "time"]


@settings(max_examples=120)
@given(st.lists(st.lists(st.sampled_from(CELLS), max_size=5), min_size=1, max_size=6))
@pytest.mark.slow
def test_any_table_is_read_or_refused_for_a_reason(table):
    assert "damaged" not in assert_sound_or_refused(text(table))
