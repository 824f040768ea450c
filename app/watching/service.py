"""A model's anomalies and performance, with labels and times. Every function blocks."""

from collections.abc import Iterator
from dataclasses import asdict
from itertools import islice
from typing import Any, NamedTuple

from app.datasets.service import steps_before_start
from app.http.context import RequestContext
from app.models.fitted import Current, FittedModels
from app.models.service import stored_diagnostics
from app.schemas import format_warnings
from app.watching import schemas
from app.watching.watcher import Watcher
from core.monitoring.monitor import anomalies_in
from core.monitoring.one_step import gap_warnings


class Found(NamedTuple):
    """An anomaly, the numbers of its step and cell, and the covariates missing at that step."""

    item: schemas.Anomaly
    step: int
    cell: int
    gaps: frozenset[str]


def get_anomalies(
    context: RequestContext, name: str, query: schemas.AnomalyQuery
) -> schemas.AnomalyPage:
    current = context.services[FittedModels].read(context.workspace, name)
    start, stop = _first_step(context, current, query), current.data.steps
    # A cursor is the step and the cell of a page's first item, which later steps do not move.
    step, cell = map(int, query.cursor.split(".")) if query.cursor else (stop, 0)
    found = anomalies(context, current, range(start, min(step + 1, stop)), query.level)
    after_cursor = (each for each in found if each.step != step or each.cell >= cell)
    page = list(islice(after_cursor, query.limit + 1))
    following = page.pop() if len(page) > query.limit else None
    warnings = gap_warnings({name for each in page for name in each.gaps})
    return schemas.AnomalyPage.model_validate(
        {
            "model_id": current.fitted.id,
            "items": [each.item for each in page],
            "next_cursor": following and f"{following.step}.{following.cell}",
            "warnings": format_warnings(warnings, current.data.rows, current.data.columns),
        }
    )


def anomalies(
    context: RequestContext, current: Current, steps: range, level: float
) -> Iterator[Found]:
    """Latest first."""
    data = current.data
    for step, tick in context.services[Watcher].compare(current, steps[::-1], [level]):
        for each in anomalies_in(step, level):
            item = schemas.Anomaly(**_labelled(current, each), time=data.timeline([tick]).label(0))
            yield Found(item, each.step, each.row * len(data.columns) + each.column, step.gaps)


def get_performance(
    context: RequestContext, name: str, query: schemas.PeriodQuery
) -> schemas.Performance:
    current = context.services[FittedModels].read(context.workspace, name)
    start = _first_step(context, current, query)
    return performance(context, context.services[Watcher].checked(current), start)


def performance(context: RequestContext, current: Current, start: int) -> schemas.Performance:
    errors = context.services[Watcher].errors(current, start)
    scores, warnings = errors.performance(), (*current.warnings, *gap_warnings(errors.gaps))
    holdout = stored_diagnostics(context, current.fitted.id)["holdout"] or {"scores": []}
    expected = (score["rmsse"] for score in holdout["scores"] if score["name"] == "model")
    worst = [_labelled(current, cell) for cell in scores.worst_cells]
    return schemas.Performance.model_validate(
        vars(scores)
        | {
            "model_id": current.fitted.id,
            "expected_rmsse": next(expected, None),
            "worst_cells": worst,
            "warnings": format_warnings(warnings, current.data.rows, current.data.columns),
        }
    )


def _first_step(context: RequestContext, current: Current, query: schemas.PeriodQuery) -> int:
    if query.start is None:
        return current.fitted.training.steps
    with context.database.read() as session:
        return steps_before_start(session, current.data, query.start)


def _labelled(current: Current, cell: Any) -> dict[str, Any]:
    data = current.data
    return asdict(cell) | {"row": data.rows[cell.row], "column": data.columns[cell.column]}
