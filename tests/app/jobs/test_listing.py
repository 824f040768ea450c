"""A page costs the same however many rows there are. The databases count their own work."""

import re
from functools import partial

import pytest
from sqlalchemy import event, insert, text

from app.backtests.tables import Backtest
from app.datasets.tables import Dataset
from app.forecasts.cache import versions
from app.http.context import RequestContext, Services
from app.http.paging import PageQuery, page
from app.jobs.schemas import JobQuery
from app.jobs.service import list_page
from app.jobs.tables import Job
from app.migrate import migrate
from app.models.aliases import resolve
from app.models.schemas import ModelQuery
from app.models.tables import Model
from app.settings import Settings
from tests.support.databases import connect

FEW, MANY = 500, 50_000


def name(noun, number):
    return f"{noun}_{number:026x}"


def fill(database, numbers):
    """The oldest rows are the rare ones, so that a scan from the newest would find them last."""
    datasets, jobs = [], []
    for n in numbers:
        rare, kind = n < 240, "backtest" if n < 240 and n % 2 else "model"
        datasets.append(
            {"id": name("dataset", n), "workspace": "w", "rows": [], "columns": [], "reading": {}}
            | dict.fromkeys(["steps", "missing", "first_tick", "last_tick", "first_step"], 0)
            | {"time_kind": "integer", "revision": 1, "chunk_steps": 1}
        )
        jobs.append(
            {"id": name(kind, n), "workspace": "w", "kind": kind, "steps": 0, "spec": {}}
            | {"dataset_id": name("dataset", int(not rare)), "alias": "old" if rare else "new"}
            | {"status": "failed" if rare and n > 1 else "succeeded"}
        )
    with database.write() as session:
        session.execute(insert(Dataset), datasets)
        session.execute(insert(Job), jobs)
        for table in (Model, Backtest):
            if ids := [{"id": job["id"]} for job in jobs if job["kind"] == table.noun]:
                session.execute(insert(table.__table__), ids)
        if not database.is_sqlite:
            session.execute(text("ANALYZE"))


def work(database, action):
    """SQLite's instructions, or the rows that PostgreSQL's plans go through."""
    statements = []

    def note(_connection, _cursor, statement, parameters, *_):
        statements.append((statement, parameters))

    event.listen(database.engine, "before_cursor_execute", note)
    action()
    event.remove(database.engine, "before_cursor_execute", note)
    assert statements
    counts = []
    with database.engine.connect() as connection:
        for statement, parameters in statements:
            if database.is_sqlite:
                driver = connection.connection.driver_connection
                driver.set_progress_handler(partial(counts.append, 1), 1)
                driver.execute(statement, parameters).fetchall()
                driver.set_progress_handler(None, 1)
                continue
            for (line,) in connection.exec_driver_sql(f"EXPLAIN ANALYZE {statement}", parameters):
                counts += [
                    float(n) * int(k) for n, k in re.findall(r"rows=(\S+) loops=(\d+)", line)
                ]
                counts += map(int, re.findall(r"Rows Removed by .*: (\d+)", line))
    return sum(counts)


@pytest.mark.slow
def test_lists_and_aliases_are_flat(database_url):
    with connect(database_url) as database:
        migrate(database)
        context = RequestContext("w", Services(Settings(), database))
        rare, common = name("dataset", 0), name("dataset", 1)
        filters = [
            *({}, {"cursor": name("model", 400)}, {"status": "failed"}, {"status": "queued"}),
            *({"dataset_id": rare}, {"dataset_id": common}, {"alias": "old"}, {"alias": "new"}),
            {"dataset_id": common, "status": "failed"},
            {"dataset_id": rare, "status": "succeeded"},
        ]

        def look_up(alias):
            with database.read() as session:
                assert resolve(session, "w", alias).model_id
                quick = versions._BY_ALIAS.format(workspace="'w'", alias=f"'{alias}'")
                assert session.scalar(text(quick))

        actions = {
            "datasets": lambda: page(context, Dataset, PageQuery()),
            "backtests": lambda: list_page(context, Backtest, JobQuery()),
            **{str(f): lambda f=f: list_page(context, Model, ModelQuery(**f)) for f in filters},
            **{alias: lambda alias=alias: look_up(alias) for alias in ("old", "new")},
        }
        costs = []
        for numbers in (range(FEW), range(FEW, MANY)):
            fill(database, numbers)
            costs.append({case: work(database, action) for case, action in actions.items()})
    few, many = costs
    assert {case: (few[case], many[case]) for case in few if many[case] > 2 * few[case] + 500} == {}
