"""What a report is about, read from the database in one go."""

from dataclasses import dataclass
from typing import cast

import core
from app.datasets import chunks, tables
from app.datasets.schemas import Dataset
from app.http.context import RequestContext
from app.models import schemas
from app.models.service import get_diagnostics, get_fitted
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
    recent: Series
    """The dataset's latest steps: as many as a forecast uses."""


def read_subject(context: RequestContext, model_id: str) -> Subject:
    fitted, diagnostics = get_fitted(context, model_id), get_diagnostics(context, model_id)
    with context.database.read() as session:
        job = schemas.Model.model_validate(find(session, Model, context.workspace, model_id))
        # The cached dataset may have grown since.
        dataset = find(session, tables.Dataset, context.workspace, job.dataset_id)
        recent = chunks.read_tail(session, dataset, fitted.model.context, dataset.steps)
    assert job.result is not None
    return Subject(
        fitted.model,
        job,
        job.result,
        cast(core.Diagnostics, diagnostics),
        Dataset.model_validate(dataset),
        recent,
    )
