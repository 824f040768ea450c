"""An API process's peak memory under large requests: `python -m benchmarks.memory`.

Each load gets a new process with default settings, first alone and then six times at once.
"""

import gzip
import io
import threading
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from tempfile import TemporaryDirectory

import httpx
import numpy as np
import polars as pl
import psutil

from benchmarks.units import hardware, table
from tests.support.api import Api, npy, series
from tests.support.processes import Service

AT_ONCE = 6
MIB = 2**20

Request = Callable[[], httpx.Response]


def resident_bytes(service: Service) -> int:
    """Of the API and the processes that read files for it."""
    total = 0
    for process in (psutil.Process(service.process.pid), *service.descendants()):
        with suppress(psutil.NoSuchProcess):
            total += process.memory_info().rss
    return total


def peak_growth(service: Service, request: Request, count: int) -> tuple[int, list[httpx.Response]]:
    """By how many bytes the service grew at most during `count` requests, and their replies."""
    before = peak = resident_bytes(service)
    done = threading.Event()

    def watch() -> None:
        nonlocal peak
        while not done.wait(0.01):
            peak = max(peak, resident_bytes(service))

    with ThreadPoolExecutor(count + 1) as threads:
        threads.submit(watch)
        try:
            replies = list(threads.map(lambda _: request(), range(count)))
        finally:
            done.set()
    return peak - before, replies


def upload(api: Api, body: bytes) -> Request:
    return lambda: api.post("/v1/datasets", content=io.BytesIO(body))


def long_csv(steps: int) -> bytes:
    values = series(steps, 20, 20)
    time, row, column = np.indices(values.shape).reshape(3, -1)
    columns = {"time": time, "row": row, "column": column, "value": values.ravel()}
    return pl.DataFrame(columns).write_csv().encode()


def download(api: Api) -> Request:
    dataset = upload(api, npy(series(50_000, 20, 20)))().json()
    return lambda: api.get(f"/v1/datasets/{dataset['id']}/values?format=npy")


LOADS: dict[str, Callable[[Api], Request]] = {
    "A gzip file that unpacks past the limit": lambda api: upload(
        api, gzip.compress(bytes(640 * MIB), 6)
    ),
    "A long CSV table of 4 million values": lambda api: upload(api, long_csv(10_000)),
    "An array of 20 million values": lambda api: upload(api, npy(series(50_000, 20, 20))),
    "Downloading that array": download,
}


def measure(load: Callable[[Api], Request], count: int) -> str:
    with TemporaryDirectory() as folder, Service(f"sqlite:///{folder}/db", workers=0) as service:
        growth, replies = peak_growth(service, load(service.api), count)
    statuses = sorted(Counter(reply.status_code for reply in replies).items())
    return f"{growth // MIB:,} MiB ({', '.join(f'{n} × {status}' for status, n in statuses)})"


def main() -> None:
    rows = [[name, measure(load, 1), measure(load, AT_ONCE)] for name, load in LOADS.items()]
    print(table(["Request", "Alone", f"{AT_ONCE} at once"], rows))
    print(f"\nThe growth of resident memory, and the replies' statuses. {hardware()}.")


if __name__ == "__main__":
    main()
