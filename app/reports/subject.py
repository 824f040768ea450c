"""What a report is about, read from the database in one go."""

from dataclasses import dataclass
from typing import cast

import core
from app.datasets import snapshots, tables
from app.datasets.schemas import Dataset
from app.http.context import RequestContext
from app.models import schemas
from app.models.fitted import Current, FittedModels
from app.models.service import get_diagnostics
from app.models.tables import Model
from app.series import Series
from app.storage.base import find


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


def read_subject(context: RequestContext, name: str) -> Subject:
    current = context.services[FittedModels].read(context.workspace, name)
    fitted = current.fitted
    diagnostics = get_diagnostics(context, fitted.id)
    with context.database.read() as session:
        job = schemas.Model.model_validate(find(session, Model, context.workspace, fitted.id))
        dataset = find(session, tables.Dataset, context.workspace, job.dataset_id)
        recent = snapshots.read_tail(session, current.data, fitted.model.context)
    assert job.result is not None
    return Subject(
        fitted.model,
        job,
        job.result,
        cast(core.Diagnostics, diagnostics),
        Dataset.model_validate(dataset),
        current,
        recent,
    )
