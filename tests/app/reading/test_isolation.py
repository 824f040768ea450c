import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from app.reading import ReadError, ReadLimits, TooLarge
from app.reading.context import ReadContext
from app.reading.isolation import isolated
from tests.app.reading import files
from tests.app.reading.files import VALUES, assert_series, load, refusal


@pytest.mark.slow
def test_native_formats_are_read_side_by_side_and_their_damage_refused():
    samples = [
        files.xlsx(files.long()),
        files.parquet(files.long()),
        files.mat(values=VALUES, rows=files.ROWS, columns=files.COLUMNS, times=files.TIMES),
        files.netcdf(
            {"time": 3, "row": 2, "column": 2},
            v=("time row column", VALUES, {}),
            time=("time", [0, 31, 60], {"units": "days since 2024-01-01"}),
            row=("row", files.ROWS, {}),
            column=("column", files.COLUMNS, {}),
        ),
    ]
    with ThreadPoolExecutor(2) as threads:
        for upload in threads.map(load, samples):
            assert_series(upload)
        for message in threads.map(refusal, [data[: len(data) // 2] for data in samples]):
            assert "cut short" in message


def test_a_refusal_keeps_its_type():
    assert "limit is 3" in refusal(files.mat(Y=VALUES), TooLarge, limits=ReadLimits(max_values=3))


def crash(*_):
    os.kill(os.getpid(), signal.SIGSEGV)


def hoard(*_):
    return len(bytearray(2**31))


@pytest.mark.parametrize(
    ("read", "error", "words"),
    [(crash, ReadError, "damaged"), (hoard, TooLarge, "^(?!.*damaged).*out of memory")],
)
@pytest.mark.slow
def test_a_library_that_crashes_or_hoards_memory_harms_nobody(read, error, words):
    context = ReadContext(limits=ReadLimits(max_bytes=1000, max_values=1000))
    with pytest.raises(error, match=words):
        isolated(read, "netcdf", b"", context)


def test_the_libraries_load_only_when_needed():
    heavy = "{'polars', 'scipy', 'netCDF4', 'fastexcel', 'charset_normalizer'}"
    script = f"import sys, app.reading; print({heavy} & sys.modules.keys())"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
