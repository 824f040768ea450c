"""Forecasts of a 17 × 17 grid from `kroncast serve`, with keys and its request log on.

Each kind of request takes turns with the bare route in short rounds, so that both meet the same
noise; a figure is the median over the rounds.
"""

import secrets
import statistics
import sys
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np
import orjson

import core
from benchmarks.databases import on_each_database
from benchmarks.serving.bare import bare_server
from benchmarks.serving.load import CONNECTIONS, Run, Target, request, run
from benchmarks.units import hardware, table, verdict
from tests.support.api import Api, Json, series
from tests.support.processes import Service

STEPS, SIDE = 480, 17
ROUNDS, ROUND_SECONDS, BUSY_SECONDS = 19, 0.3, 5.0
LEAST_SHARE, MOST_P99, MOST_GROWTH = 0.4, 0.05, 1.1

BARE = "A bare FastAPI route, same bytes"
LATEST = "One step from the dataset's end"
ORIGINS = "One step from a new `origin` each time"
LONGER = ", ten times the history"


@dataclass(frozen=True)
class Figures:
    rounds: dict[str, list[Run]]
    busy: dict[str, Run]

    def median(self, case: str, figure: Callable[[Run], float]) -> float:
        return statistics.median(map(figure, self.rounds[case]))

    def ratio(self, case: str, other: str) -> float:
        """Of their request rates."""
        pairs = zip(self.rounds[case], self.rounds[other], strict=True)
        return statistics.median(one.rate / two.rate for one, two in pairs)


def cases(api: Api, key: str) -> tuple[dict[str, list[bytes]], bytes]:
    """The requests of each case, and the reply that the bare route imitates."""
    values = core.simulate_banded((10 * STEPS, SIDE, SIDE)).series

    def path(dataset: Json, method: str) -> str:
        return f"/v1/models/{api.fit(dataset, method=method, train_size=400)['id']}/forecast"

    def origins(path: str, steps: int, query: str = "") -> list[bytes]:
        shuffled = np.random.default_rng(0).permutation(np.arange(100, steps + 1))
        return [request(f"{path}?origin={origin}{query}", key) for origin in shuffled]

    def histories(path: str) -> Iterable[bytes]:
        for time, matrix in enumerate(values[:STEPS]):
            yield request(path, key, orjson.dumps({"history": [matrix.tolist()], "times": [time]}))

    dataset = api.upload(values[:STEPS])
    short, long = path(dataset, "banded"), path(api.upload(values), "banded")
    return {
        BARE: [request("/", key)],
        LATEST: [request(short, key)],
        LATEST + LONGER: [request(long, key)],
        ORIGINS: origins(short, STEPS),
        ORIGINS + LONGER: origins(long, 10 * STEPS),
        "One step from a new `history` each time": list(histories(short)),
        f"{ORIGINS}, model `auto`": origins(path(dataset, "auto"), STEPS),
        f"{ORIGINS}, with a 95% interval": origins(short, STEPS, "&level=95"),
    }, api.get(short).content


def measure(database_url: str) -> Figures:
    key = secrets.token_urlsafe()
    with (
        Service(database_url, api_keys=f"benchmark:{key}") as service,
        Api(service.url, key) as api,
    ):
        ours = Target(api.base_url.port or 0, service.process.pid)
        requests, reply = cases(api, key)
        rounds: dict[str, list[Run]] = {case: [] for case in requests}
        with bare_server(reply) as bare:
            for turn in range(1 + ROUNDS):
                # To and fro: cases that are compared stay neighbours, and neither is always first.
                for case, runs in list(rounds.items())[:: -1 if turn % 2 else 1]:
                    runs.append(run(bare if case == BARE else ours, requests[case], ROUND_SECONDS))
        job = api.submit_endless(api.upload(series(5000, 8, 8)))
        api.computing(job)
        busy = {case: run(ours, requests[case], BUSY_SECONDS) for case in (LATEST, ORIGINS)}
        api.computing(job)
    # The first round only warms up.
    return Figures({case: runs[1:] for case, runs in rounds.items()}, busy)


def rate_cell(figures: Figures, case: str) -> str:
    rate, cpu = figures.median(case, lambda r: r.rate), figures.median(case, lambda r: r.cpu)
    return f"{rate:,.0f}/s, {figures.ratio(case, BARE):.0%}, {1e6 * cpu:,.0f} µs"


def target_rows(results: Collection[Figures]) -> list[list[str]]:
    def row(name: str, target: str, cell: Callable[[Figures], tuple[str, bool]]) -> list[str]:
        return [name, target, *(f"{text}, {verdict(met)}" for text, met in map(cell, results))]

    def share(figures: Figures) -> tuple[str, bool]:
        ratio = figures.ratio(LATEST, BARE)
        return f"{ratio:.0%}", ratio >= LEAST_SHARE

    def p99(case: str, figures: Figures) -> tuple[str, bool]:
        return f"{1000 * figures.busy[case].p99:.1f} ms", figures.busy[case].p99 < MOST_P99

    def growth(case: str, figures: Figures) -> tuple[str, bool]:
        ratio = figures.ratio(case, case + LONGER)
        return f"{ratio:.2f} ×", ratio <= MOST_GROWTH

    rows = [row("Request rate against the bare route", f"{LEAST_SHARE:.0%} or more", share)]
    for case, name in ((LATEST, "from the end"), (ORIGINS, "from new origins")):
        rows += [
            row(
                f"p99 while a fit runs, {name}", f"under {1000 * MOST_P99:g} ms", partial(p99, case)
            ),
            row(
                f"Time with ten times the history, {name}",
                f"at most {MOST_GROWTH} ×",
                partial(growth, case),
            ),
        ]
    return rows


def main() -> None:
    print("Measuring; this takes about two minutes.", file=sys.stderr)
    results = on_each_database(measure)
    print(table(["Figure", "Target", *results], target_rows(results.values())), end="\n\n")
    rows = [
        [case, *(rate_cell(figures, case) for figures in results.values())]
        for case in results["SQLite"].rounds
    ]
    print(table(["Requests", *results], rows))
    print(
        f"\nThe rate, its share of the bare route's, and the API's processor time for a request. "
        f"{STEPS} steps of {SIDE} × {SIDE}, one API process, {CONNECTIONS} connections. A forecast "
        "from the end reuses its reply once the database has confirmed that nothing changed; all "
        f"others are computed. {hardware()}."
    )


if __name__ == "__main__":
    main()
