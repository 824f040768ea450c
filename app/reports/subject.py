"""What a report is about, read from the database in one go."""

from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple, cast

import numpy as np
from sqlalchemy.orm import Session

import core
from app.datasets import snapshots, tables
from app.datasets.schemas import Dataset
from app.http.context import RequestContext
from app.models import schemas
from app.models.findings import stored_findings
from app.models.fitted import Current, FittedModels
from app.models.service import stored_diagnostics
from app.models.tables import Model
from app.series import Series, Timeline
from app.storage.base import find
from app.watching import service as watching
from app.watching.schemas import Anomaly, Performance
from app.watching.watcher import Watcher
from core.common import Array

ANOMALY_LEVEL = 99.9
_MOST_ANOMALIES = 10
# The steps since training that a page forecasts, and the values of history that those may take.
_WATCHED_STEPS, _WATCHED_VALUES = (3, 200), 20_000_000
_EXCERPTS = 3
_MARGIN, _LONGEST_EXCERPT = 18, 120


class Excerpt(NamedTuple):
    """The values of a finding's first cell around its time, from step `first` on."""

    finding: core.Finding
    first: int
    values: Array


class Watched(NamedTuple):
    performance: Performance
    anomalies: list[Anomaly]
    in_part: bool
    """Whether they cover only the latest of the steps since training."""


@dataclass(frozen=True, eq=False)
class Subject:
    model: core.Model
    job: schemas.Model
    result: schemas.ModelResult
    diagnostics: core.Diagnostics
    dataset: Dataset
    current: Current
    recent: Series
    """The dataset's latest steps: as many as a forecast uses."""
    timeline: Timeline
    """All of its times."""
    findings: list[core.Finding]
    """Those of the fit."""
    excerpts: list[Excerpt]
    watched: Watched


def read_subject(context: RequestContext, name: str) -> Subject:
    current = context.services[FittedModels].read(context.workspace, name)
    current = context.services[Watcher].checked(current)
    fitted, data = current.fitted, current.data
    diagnostics = stored_diagnostics(context, fitted.id)
    with context.database.read() as session:
        job = schemas.Model.model_validate(find(session, Model, context.workspace, fitted.id))
        dataset = find(session, tables.Dataset, context.workspace, job.dataset_id)
        recent = snapshots.read_tail(session, data, fitted.model.context)
        timeline, findings = snapshots.read_timeline(session, data), stored_findings(diagnostics)
        excerpts = [_excerpt(session, data, found) for found in _charted(findings, data.steps)]
    assert job.result is not None
    return Subject(
        fitted.model,
        job,
        job.result,
        cast(core.Diagnostics, diagnostics),
        Dataset.model_validate(dataset),
        current,
        recent,
        timeline,
        findings,
        excerpts,
        _watched(context, current),
    )


def _watched(context: RequestContext, current: Current) -> Watched:
    fitted, (steps, rows, columns) = current.fitted, current.data.shape
    affordable = _WATCHED_VALUES // (fitted.model.context * rows * columns)
    start = max(fitted.training.steps, steps - int(np.clip(affordable, *_WATCHED_STEPS)))
    anomalies = watching.anomalies(context, current, range(start, steps), ANOMALY_LEVEL)
    return Watched(
        watching.performance(context, current, start),
        [found.item for found in islice(anomalies, _MOST_ANOMALIES)],
        start > fitted.training.steps,
    )


def _charted(findings: list[core.Finding], steps: int) -> list[core.Finding]:
    """The latest of each kind that a chart can show, and then the latest of the others."""
    events = [f for f in findings if f.kind not in ("closed", "short_history") and f.start < steps]
    latest = {found.kind: found for found in reversed(events)}
    return sorted(events, key=lambda found: found is not latest[found.kind])[:_EXCERPTS]


def _excerpt(session: Session, data: snapshots.Snapshot, found: core.Finding) -> Excerpt:
    # Of a long stretch, the edge at which something happened.
    stop = min(found.stop + _MARGIN, data.steps)
    start = max(found.start - _MARGIN, 0)
    if found.kind == "not_launched":
        start = max(start, stop - _LONGEST_EXCERPT)
    series = snapshots.read_steps(session, data, start, min(stop, start + _LONGEST_EXCERPT))
    return Excerpt(found, start, series.values[:, *found.cells[0]].copy())
