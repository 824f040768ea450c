"""How workspaces share workers, and workers a backtest: `python -m benchmarks.sharing`.

An API and its workers run as separate processes on loopback, on SQLite and then on PostgreSQL.
Each worker has one thread, as it would with a core of its own.
"""

import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from benchmarks.databases import on_each_database
from benchmarks.queue import SMALL, Figure, moment, report
from benchmarks.units import best_seconds, hardware
from tests.support.api import Api, Json, series
from tests.support.processes import Kroncast, Service

KEYS = "busy:busy-key,quiet:quiet-key"
BACKLOG = 500
SINGLES = 5
BACKTEST_SHAPE = (700, 12, 10)
BACKTEST = {"models": [{"method": "sparse"}], "train_size": 300, "refit": True}

WAIT = Figure(f"A job's wait behind another workspace's {BACKLOG}, slowest of {SINGLES}", "ms")
AHEAD = Figure("The jobs that it waited for, most", "jobs", "1 for each worker", lambda n: n <= 1)
ONE = Figure("A backtest with refits, one worker, best of 3", "s")
TWO = Figure("The same, two workers", "s")
SPEEDUP = Figure("Two workers against one", "times", "1.7 or more", lambda ratio: ratio >= 1.7)


@contextmanager
def workers(url: str, count: int) -> Iterator[None]:
    with ExitStack() as stack:
        started = [
            stack.enter_context(Kroncast("worker", database_url=url, fit_threads=1))
            for _ in range(count)
        ]
        for worker in started:
            worker.expect("is ready")
            worker.children()
        yield
        for worker in started:
            worker.stop()


def jobs_ahead(job: Json, others: list[Json]) -> int:
    """How many of the `others` ended while the job waited."""
    since, until = moment(job, "created_at"), moment(job, "started_at")
    return sum(since < moment(each, "finished_at") < until for each in others)


def fairness(url: str, busy: Api, quiet: Api) -> dict[Figure, float]:
    theirs, mine = (api.upload(series(*SMALL)) for api in (busy, quiet))
    backlog = [busy.submit(theirs) for _ in range(BACKLOG)]
    with workers(url, 1):
        singles = []
        for _ in range(SINGLES):
            time.sleep(1)
            singles.append(quiet.fit(mine, method="als"))
    ended = [job for job in map(busy.look, backlog) if job["finished_at"]]
    busy.delete(f"/v1/datasets/{theirs['id']}?cascade=true").raise_for_status()
    return {
        WAIT: 1000 * max(moment(job, "started_at") - moment(job, "created_at") for job in singles),
        AHEAD: max(jobs_ahead(job, ended) for job in singles),
    }


def backtest_seconds(url: str, api: Api, dataset: Json, count: int) -> float:
    def backtest() -> None:
        job = api.ended(api.submit(dataset, "backtests", **BACKTEST))
        if job["status"] != "succeeded":
            sys.exit(f"The backtest failed: {job['error']}")

    with workers(url, count):
        return best_seconds(backtest)


def measure(url: str) -> dict[Figure, float]:
    with (
        Service(url, workers=0, api_keys=KEYS) as service,
        Api(service.url, "busy-key") as busy,
        Api(service.url, "quiet-key") as quiet,
    ):
        dataset = quiet.upload(series(*BACKTEST_SHAPE))
        one, two = (backtest_seconds(url, quiet, dataset, count) for count in (1, 2))
        return fairness(url, busy, quiet) | {ONE: one, TWO: two, SPEEDUP: one / two}


def main() -> None:
    print("Measuring; this takes about four minutes.", file=sys.stderr)
    print(report(on_each_database(measure)))
    steps, p1, p2 = BACKTEST_SHAPE
    print(
        f"\nThe backlog is of small `auto` fits on one worker. The backtest refits `sparse` at the "
        f"last 400 of {steps} steps of {p1} × {p2}. {hardware()}."
    )


if __name__ == "__main__":
    main()
