"""Fitted models, ready to forecast. They never change, so each process keeps those in use."""

import threading
from dataclasses import dataclass

from cachetools import LRUCache
from sqlalchemy import bindparam, select
from sqlalchemy.orm import Session

import core
from app.datasets.tables import Dataset
from app.errors import Conflict
from app.jobs.tables import Job, Status
from app.models.tables import Model
from app.storage.arrays import from_npz
from app.storage.base import is_id

_STATE = (
    select(Job.status, Job.error, Dataset.steps)
    .join(Dataset)
    .where(Job.id == bindparam("id"), Job.workspace == bindparam("workspace"))
    .where(Job.kind == Model.noun)
)


@dataclass(frozen=True, eq=False)
class Fitted:
    model: core.Model
    dataset: Dataset
    """As it was when loaded: its labels and clock still hold, its length may not."""
    size: int


class FittedCache:
    def __init__(self, max_bytes: int) -> None:
        self._kept = LRUCache[str, Fitted](max_bytes, getsizeof=lambda fitted: fitted.size)
        self._lock = threading.Lock()

    def get(self, session: Session, workspace: str, model_id: str) -> tuple[Fitted, int]:
        """The model, and how many steps its dataset has now.

        One small query runs every time, because another process may have deleted or appended.
        """
        steps = check_fitted(session, workspace, model_id)
        with self._lock:
            fitted = self._kept.get(model_id)
        if fitted is None:
            fitted = _load(session, model_id)
            if fitted.size <= self._kept.maxsize:
                with self._lock:
                    self._kept[model_id] = fitted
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


def _load(session: Session, model_id: str) -> Fitted:
    query = select(Model.arrays, Dataset).join(Dataset, Model.dataset_id == Dataset.id)
    arrays, dataset = session.execute(query.where(Model.id == model_id)).first() or (None, None)
    if arrays is None or dataset is None:
        raise Model.not_found(model_id)
    session.expunge(dataset)
    return Fitted(core.Model.from_arrays(from_npz(arrays)), dataset, len(arrays))
