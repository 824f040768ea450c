"""Fitted models, ready to forecast. They never change, so each process keeps those in use."""

import sys
from dataclasses import dataclass, replace

from sqlalchemy import bindparam, func, select
from sqlalchemy.orm import Session

import core
from app.caching import Cache
from app.datasets.revisions import revised_from
from app.datasets.snapshots import Snapshot, snapshot_at
from app.datasets.tables import Dataset
from app.errors import Conflict
from app.jobs.tables import Job, Status
from app.memory import require
from app.models import warnings
from app.models.aliases import resolve
from app.models.foresight import Foresight
from app.models.tables import Model
from app.storage.arrays import from_npz
from app.storage.database import Database

_STATE = (
    select(Job.status, Job.error, Dataset)
    .join(Dataset)
    .where(Job.id == bindparam("id"), Job.workspace == bindparam("workspace"))
    .where(Job.kind == Model.noun)
)


@dataclass(frozen=True, eq=False)
class Fitted:
    id: str
    model: core.Model
    training: Snapshot
    """The steps and cells that it was fitted to."""
    foresight: Foresight


@dataclass(frozen=True, eq=False)
class Current:
    """A model, and its dataset's latest revision as the model sees it."""

    fitted: Fitted
    data: Snapshot
    """The cells that the model knows, from its first training step on."""
    warnings: tuple[core.Notice, ...]
    """What has happened since training. Every forecast carries them."""
    failed_refit: str = ""
    """The id of a later fit that failed, if the model was found by its alias."""


class FittedModels:
    """The models that this process has loaded, for coefficients, reports and forecasts."""

    def __init__(self, database: Database, max_bytes: int) -> None:
        self._database = database
        self._cache = Cache[Fitted](max_bytes)

    def cached(self, workspace: str, model_id: str) -> Fitted | None:
        """The model if it is in memory. The caller must check that it has not been deleted."""
        return self._cache.get((workspace, model_id))

    def read(self, workspace: str, name: str) -> Current:
        """The model with this id or alias, as the database has it now. It blocks."""
        with self._database.read() as session:
            model_id, failure = resolve(session, workspace, name)
            dataset = check_fitted(session, workspace, model_id)
            fitted = self.cached(workspace, model_id)
            if fitted is None:
                fitted, size = _load(self._database, session, model_id, dataset)
                self._cache.put((workspace, model_id), fitted, size)
            training, latest = fitted.training, Snapshot.of(dataset)
            revised = revised_from(session, dataset.id, training.revision, latest.revision)
        data = replace(
            training,
            revision=latest.revision,
            steps=max(latest.stop_step - training.first_step, 0),
            reading_options=latest.reading_options,
            covariates=latest.covariates,
        )
        notices = (
            *warnings.refit_failed(failure),
            *warnings.data_revised(training, revised),
            *warnings.unknown_cells(training, latest),
            *warnings.time_jump(dataset),
        )
        return Current(fitted, data, notices, failure.id if failure else "")


def check_fitted(session: Session, workspace: str, model_id: str) -> Dataset:
    """Refuses a model that has no results. Returns its dataset."""
    state = session.execute(_STATE, {"id": model_id, "workspace": workspace}).first()
    if state is None:
        raise Model.not_found(model_id)
    status, error, dataset = state
    if status == Status.FAILED:
        raise Conflict(f"The model has no results because its fit failed: {error}")
    if status == Status.CANCELLED:
        raise Conflict("The model has no results because it was cancelled. Submit a new one.")
    if status != Status.SUCCEEDED:
        raise Conflict(
            f"The model is still {status}. GET /v1/models/{model_id}?wait=60 answers as soon as "
            "its fit ends."
        )
    return dataset


def _load(
    database: Database, session: Session, model_id: str, dataset: Dataset
) -> tuple[Fitted, int]:
    """The model, and about how many bytes it takes."""
    stored = session.scalar(select(func.length(Model.arrays)).where(Model.id == model_id))
    require("model", 4 * (stored or 0))  # PostgreSQL sends the bytes as text, twice as long.
    query = select(Model.arrays, Model.dataset_revision, Model.steps, Model.spec).where(
        Model.id == model_id
    )
    found = session.execute(query).first()
    if found is None or found.arrays is None:
        raise Model.not_found(model_id)
    training = replace(snapshot_at(session, dataset, found.dataset_revision), steps=found.steps)
    labels = sum(map(sys.getsizeof, (*training.rows, *training.columns)))
    model = core.Model.from_arrays(from_npz(found.arrays))
    foresight = Foresight(database, model, found.spec.get("holidays"))
    return Fitted(model_id, model, training, foresight), len(found.arrays) + labels
