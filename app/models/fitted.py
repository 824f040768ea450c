"""Fitted models, ready to forecast. They never change, so each process keeps those in use."""

import sys
from dataclasses import dataclass

from sqlalchemy import bindparam, func, select
from sqlalchemy.orm import Session

import core
from app.caching import Cache
from app.datasets.tables import Dataset
from app.errors import Conflict
from app.jobs.tables import Job, Status
from app.memory import require
from app.models.tables import Model
from app.storage.arrays import from_npz
from app.storage.base import is_id
from app.storage.database import Database

_STATE = (
    select(Job.status, Job.error, Dataset.steps)
    .join(Dataset)
    .where(Job.id == bindparam("id"), Job.workspace == bindparam("workspace"))
    .where(Job.kind == Model.noun)
)


@dataclass(frozen=True, eq=False)
class Fitted:
    id: str
    model: core.Model
    dataset: Dataset
    """As it was when loaded: its labels and clock still hold, its length may not."""


class FittedModels:
    """The models that this process has loaded, for coefficients, reports and forecasts."""

    def __init__(self, database: Database, max_bytes: int) -> None:
        self._database = database
        self._cache = Cache[Fitted](max_bytes)

    def cached(self, workspace: str, model_id: str) -> Fitted | None:
        """The model if it is in memory. The caller must check that it has not been deleted."""
        return self._cache.get((workspace, model_id))

    def read(self, workspace: str, model_id: str) -> tuple[Fitted, int]:
        """The model and its dataset's length, as the database has them now. It blocks."""
        with self._database.read() as session:
            steps = check_fitted(session, workspace, model_id)
            fitted = self.cached(workspace, model_id)
            if fitted is None:
                fitted, size = _load(session, model_id)
                self._cache.put((workspace, model_id), fitted, size)
        return fitted, steps


def check_fitted(session: Session, workspace: str, model_id: str) -> int:
    """Refuses a model that has no results. Returns the length of its dataset."""
    names = {"id": model_id, "workspace": workspace}
    state = session.execute(_STATE, names).first() if is_id(model_id) else None
    if state is None:
        raise Model.not_found(model_id)
    status, error, steps = state
    if status == Status.FAILED:
        raise Conflict(f"The model has no results because its fit failed: {error}")
    if status == Status.CANCELLED:
        raise Conflict("The model has no results because it was cancelled. Submit a new one.")
    if status != Status.SUCCEEDED:
        raise Conflict(
            f"The model is still {status}. GET /v1/models/{model_id}?wait=60 answers as soon as "
            "its fit ends."
        )
    return steps


def _load(session: Session, model_id: str) -> tuple[Fitted, int]:
    """The model, and about how many bytes it takes."""
    stored = session.scalar(select(func.length(Model.arrays)).where(Model.id == model_id))
    require("model", 4 * (stored or 0))  # PostgreSQL sends the bytes as text, twice as long.
    query = select(Model.arrays, Dataset).join(Dataset, Model.dataset_id == Dataset.id)
    arrays, dataset = session.execute(query.where(Model.id == model_id)).first() or (None, None)
    if arrays is None or dataset is None:
        raise Model.not_found(model_id)
    session.expunge(dataset)
    labels = sum(map(sys.getsizeof, (*dataset.rows, *dataset.columns)))
    return Fitted(model_id, core.Model.from_arrays(from_npz(arrays)), dataset), len(arrays) + labels
