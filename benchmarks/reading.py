"""Uploads a long CSV of 5 million lines to a real service: `python -m benchmarks.reading`.

Each run starts a fresh service, so the time includes loading the readers and storing the dataset.
"""

import io
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx
import numpy as np
import polars as pl
import psutil

from app.series import Timeline, long_csv
from app.series.clocks import HOUR
from benchmarks.service import serving
from benchmarks.units import best_seconds, hardware, table, verdict
from core.common import Array

SHAPE = (2000, 50, 50)
RUNS = 3
MOST_BYTES = 1.5e9
LONGEST_STALL = 0.5


@dataclass(frozen=True)
class Run:
    seconds: float
    peak_bytes: int
    latencies: list[float]


def write_file(path: Path, values: Array) -> None:
    """Under names of its own, so that the reader must find each column's role."""
    steps, height, width = values.shape
    chunks = long_csv(
        Timeline((np.arange(steps) + 473_352) * HOUR, "datetime", "PT1H"),
        [f"region {i}" for i in range(height)],
        [f"product {j}" for j in range(width)],
        {"sales": values},
    )
    with path.open("wb") as file:
        file.write(next(chunks).replace(b"time,row,column", b"when,where,what", 1))
        file.writelines(chunks)


def peak_bytes(pid: int) -> int:
    """The most memory that a process has held: by the kernel's count on Linux, else right now."""
    status = Path(f"/proc/{pid}/status")
    if status.exists():
        return 1024 * int(status.read_text().partition("VmHWM:")[2].split()[0])
    return int(psutil.Process(pid).memory_info().rss)


def upload(path: Path, expected: Array) -> Run:
    content = path.read_bytes()
    with serving() as (url, pid), httpx.Client(base_url=url, timeout=120) as client:
        client.get("/v1/datasets").raise_for_status()

        def send() -> tuple[httpx.Response, float]:
            began = time.perf_counter()
            # httpx copies what is left of a single body after every write.
            pieces = (content[at : at + 2**20] for at in range(0, len(content), 2**20))
            return client.post("/v1/datasets", content=pieces), time.perf_counter() - began

        latencies, peak = [], 0
        with ThreadPoolExecutor(1) as thread:
            sending = thread.submit(send)
            while not sending.done():
                latencies.append(client.get("/v1/datasets").elapsed.total_seconds())
                peak = max(peak, peak_bytes(pid))
                time.sleep(0.05)
        response, seconds = sending.result()
        dataset = response.raise_for_status().json()
        stored = client.get(f"/v1/datasets/{dataset['id']}/values", params={"format": "npy"})
        np.testing.assert_array_equal(np.load(io.BytesIO(stored.content)), expected)
    return Run(seconds, peak, latencies)


def main() -> None:
    values = np.random.default_rng(0).normal(100, 20, SHAPE).round(6)
    with TemporaryDirectory() as folder:
        write_file(path := Path(folder, "long.csv"), values)
        size = path.stat().st_size
        polars_seconds = best_seconds(lambda: pl.read_csv(path))
        runs = [upload(path, values) for _ in range(RUNS)]
    seconds, allowed = min(run.seconds for run in runs), 3 * polars_seconds + 2
    peak = max(run.peak_bytes for run in runs)
    latencies = [latency for run in runs for latency in run.latencies]
    rows = [
        ["polars' `read_csv`", f"{polars_seconds:.2f} s", "", ""],
        [
            f"Upload, read and store, best of {RUNS}",
            f"{seconds:.2f} s",
            f"3 × polars + 2 s = {allowed:.2f} s",
            verdict(seconds <= allowed),
        ],
        [
            "The service's peak memory",
            f"{peak / 1e9:.2f} GB",
            f"{MOST_BYTES / 1e9} GB",
            verdict(peak <= MOST_BYTES),
        ],
        [
            "Listing datasets meanwhile, median and slowest",
            f"{1000 * np.median(latencies):.0f} ms, {1000 * max(latencies):.0f} ms",
            f"{1000 * LONGEST_STALL:.0f} ms",
            verdict(max(latencies) <= LONGEST_STALL),
        ],
    ]
    print(f"A long CSV of {values.size:,} lines, {size / 1e6:.0f} MB. {hardware()}\n")
    print(table(["", "measured", "target", ""], rows))


if __name__ == "__main__":
    main()
