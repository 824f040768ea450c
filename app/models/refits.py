"""The refits that `refit_every` asks for, queued in the transaction that changes their data."""

import logging

from sqlalchemy import Select, delete, select
from sqlalchemy.orm import Session

from app.datasets.revisions import revised_from
from app.datasets.snapshots import snapshot_at
from app.datasets.tables import Dataset
from app.errors import Refusal
from app.http.context import RequestContext
from app.jobs.queue import Queue
from app.jobs.tables import UNFINISHED, Job, Status
from app.models import aliases, service
from app.models.tables import Model
from app.series import ReadError
from app.storage.changes import announce
from core import InputError

_KEPT = 5

logger = logging.getLogger(__name__)


def queue_refits(context: RequestContext, session: Session, dataset: Dataset) -> None:
    """Nothing here refuses the change: a refit that cannot be run is recorded as failed.

    An alias has one refit waiting at most, so these do not count against the queue's limit.
    """
    named = select(Job.alias).where(Job.dataset_id == dataset.id, Job.alias.is_not(None))
    for alias in session.scalars(named.distinct().order_by(Job.alias)).all():
        assert alias is not None
        template = _template(session, dataset.workspace, alias)
        if template and _is_due(session, template, dataset):
            _refit(context, session, template, dataset)
            _prune(session, dataset.workspace, alias)


def _template(session: Session, workspace: str, alias: str) -> Job | None:
    """The fit to repeat: the one that has the alias or is about to, or else the last failure."""
    live = aliases.latest(session, workspace, alias, Status.SUCCEEDED, *UNFINISHED)
    return live or aliases.latest(session, workspace, alias, Status.FAILED)


def _is_due(session: Session, template: Job, dataset: Dataset) -> bool:
    every = template.spec.get("refit_every")
    if not every or template.dataset_id != dataset.id:
        return False
    then = snapshot_at(session, dataset, template.dataset_revision)
    return (
        dataset.steps - then.steps >= every
        or (dataset.first_step, dataset.shape[1:]) != (then.first_step, then.shape[1:])
        or revised_from(session, dataset.id, then.revision, dataset.revision) is not None
        or _is_waiting_refit(session, template)
    )


def _is_waiting_refit(session: Session, job: Job) -> bool:
    return job.status == Status.QUEUED and session.get_one(Model, job.id).automatic


def _refit(context: RequestContext, session: Session, template: Job, dataset: Dataset) -> None:
    request = service.repeated(template)
    waiting = _automatic(dataset.workspace, request.alias).filter_by(status=Status.QUEUED)
    # The lock keeps a worker from claiming a refit while it is moved on to the new revision.
    locked = waiting.with_for_update(of=Job).execution_options(populate_existing=True)
    model = None
    for each in session.scalars(locked).all():
        if each.id == template.id:
            model = each
        else:
            each.finish(Status.CANCELLED)
    is_new = model is None
    model = model or Model(
        id=Model.new_id(), workspace=dataset.workspace, alias=request.alias, automatic=True
    )
    model.pin(dataset, dataset.steps)
    try:
        _, model.spec = service.plan(request, context.settings, dataset)
    except (Refusal, InputError, ReadError) as error:
        model.spec = request.model_dump(exclude={"dataset_id"})
        model.finish(Status.FAILED, error.detail if isinstance(error, Refusal) else str(error))
        logger.warning("The refit cannot be run: %s", model.error, extra={"job_id": model.id})
    session.add(model)
    if is_new and model.status != Status.FAILED:
        context.services[Queue].add_turns(session, context.workspace)
    announce(session)


def _prune(session: Session, workspace: str, alias: str) -> None:
    """Deletes all but the latest automatic refits, and never the one that the alias means."""
    serving = aliases.latest(session, workspace, alias, Status.SUCCEEDED)
    older = session.scalars(_automatic(workspace, alias).offset(_KEPT)).all()
    if spare := [model.id for model in older if model.finished and model is not serving]:
        session.execute(delete(Job).where(Job.id.in_(spare)))


def _automatic(workspace: str, alias: str | None) -> Select[Model]:
    ours = select(Model).filter_by(workspace=workspace, alias=alias, automatic=True)
    return ours.order_by(Job.id.desc())
