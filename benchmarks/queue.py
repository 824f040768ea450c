"""The queue's speed and its recovery, with default settings: `python -m benchmarks.queue`.

An API and a worker run as separate processes on loopback, on SQLite and then on PostgreSQL.
"""

import statistics
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime

import psutil

from benchmarks.databases import on_each_database
from benchmarks.units import hardware, table, verdict
from tests.support.api import Api, Json, series
from tests.support.processes import Kroncast, Service
from tests.support.waiting import until

SMALL = (200, 8, 6)
FITS = 200
AUTO_FITS = 60  # Each takes longer, and the rate is as plain from fewer.
STARTS = 25
IDLE_SECONDS = 10
CANCELS = 3


@dataclass(frozen=True)
class Figure:
    name: str
    unit: str
    target: str = "none"
    is_met: Callable[[float], bool] | None = None


def under(name: str, limit: float, unit: str) -> Figure:
    return Figure(name, unit, f"under {limit:g} {unit}", lambda value: value < limit)


START = under(f"Submit to start, median of {STARTS}", 150, "ms")
SLOWEST_START = Figure("Submit to start, slowest", "ms")
DRAIN = Figure(f"{FITS} small fits, `banded`", "a second", "8 or more", lambda rate: rate >= 8)
DRAIN_AUTO = replace(DRAIN, name=f"{AUTO_FITS} small fits, `auto` (the default)")
IDLE = under("An idle worker with its child", 3, "% of a core")
CANCEL = under(f"Cancel to a free core, slowest of {CANCELS}", 2, "s")
RESTART = under("`kill -9` of a worker to its job's restart on another", 45, "s")


def moment(job: Json, name: str) -> float:
    return datetime.fromisoformat(job[name]).timestamp()


def cpu_seconds(worker: Kroncast) -> float:
    """Of the worker and all its descendants, those that have ended included."""
    total = 0.0
    for process in (psutil.Process(worker.process.pid), *worker.descendants()):
        with suppress(psutil.NoSuchProcess):
            total += sum(process.cpu_times()[:4])
    return total


def start_delay(api: Api, dataset: Json) -> float:
    """Milliseconds from before the request is sent until an idle worker has claimed the job."""
    time.sleep(0.25)
    sent = time.time()
    return 1000 * (moment(api.fit(dataset, method="banded"), "started_at") - sent)


def drain_rate(api: Api, dataset: Json, method: str, fits: int) -> float:
    """Fits a second, from before the first is submitted until the last has ended."""
    began = time.time()
    jobs = [api.submit(dataset, method=method) for _ in range(fits)]
    ended = [api.ended(job) for job in reversed(jobs)]
    if failures := [job["error"] for job in ended if job["status"] != "succeeded"]:
        sys.exit(f"A fit failed: {failures[0]}")
    return fits / (max(moment(job, "finished_at") for job in ended) - began)


def idle_percent(worker: Kroncast) -> float:
    before = cpu_seconds(worker)
    time.sleep(IDLE_SECONDS)
    return 100 * (cpu_seconds(worker) - before) / IDLE_SECONDS


def cancel_delay(api: Api, worker: Kroncast, dataset: Json) -> float:
    """Seconds until the last tenth of a second in which the worker used a third of a core."""
    job = api.submit_endless(dataset)
    api.computing(job)
    used, began = cpu_seconds(worker), time.monotonic()
    api.cancel(job)
    busy = time.monotonic()
    while time.monotonic() < busy + 1 and busy < began + 30:
        time.sleep(0.1)
        before, used = used, cpu_seconds(worker)
        if used - before > 0.1 / 3:
            busy = time.monotonic()
    return busy - began


def restart_delay(service: Service, worker: Kroncast, dataset: Json) -> float:
    """Seconds. The worker never returns, and the one that takes over was not started for it."""
    api = service.api
    job = api.submit_endless(dataset)
    api.computing(job)
    first = api.look(job)["started_at"]

    def restarted() -> Json:
        latest = api.look(job, wait=0.5)
        return latest["started_at"] not in (None, first) and latest

    with Kroncast("worker", database_url=service.database_url) as other:
        other.expect("is ready")
        killed = time.time()
        worker.process.kill()
        return moment(until(restarted, what="the restart"), "started_at") - killed


def measure(url: str) -> dict[Figure, float]:
    with Service(url, workers=0) as service, Kroncast("worker", database_url=url) as worker:
        api = service.api
        small, long = api.upload(series(*SMALL)), api.upload(series(5000, 8, 8))
        api.fit(small)
        delays = [start_delay(api, small) for _ in range(STARTS)]
        return {
            START: statistics.median(delays),
            SLOWEST_START: max(delays),
            DRAIN: drain_rate(api, small, "banded", FITS),
            DRAIN_AUTO: drain_rate(api, small, "auto", AUTO_FITS),
            IDLE: idle_percent(worker),
            CANCEL: max(cancel_delay(api, worker, long) for _ in range(CANCELS)),
            RESTART: restart_delay(service, worker, long),
        }


def cell(figure: Figure, value: float) -> str:
    text = f"{value:.1f} {figure.unit}"
    return f"{text}, {verdict(figure.is_met(value))}" if figure.is_met else text


def report(results: dict[str, dict[Figure, float]]) -> str:
    """A table of the figures that each database gave."""
    rows = [
        [figure.name, figure.target, *(cell(figure, found[figure]) for found in results.values())]
        for figure in results["SQLite"]
    ]
    return table(["Figure", "Target", *results], rows)


def main() -> None:
    print("Measuring; this takes about three minutes.", file=sys.stderr)
    print(report(on_each_database(measure)))
    steps, p1, p2 = SMALL
    print(f"\nOne worker; a small fit is {steps} steps of {p1} × {p2}. {hardware()}.")


if __name__ == "__main__":
    main()
