"""Aliases: names that stand for the most recently submitted of their models that has succeeded."""

import re
from typing import Annotated, NamedTuple

from pydantic import AfterValidator, Field
from sqlalchemy import Select, select
from sqlalchemy.orm import Session

from app.errors import NotFound
from app.jobs.tables import Job, Status
from app.models.tables import Model
from app.storage.base import is_id

_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$"


class Resolved(NamedTuple):
    model_id: str
    failure: Job | None = None
    """The latest fit of the alias that was submitted after this model and failed."""


def is_alias(text: str) -> bool:
    return re.fullmatch(_PATTERN, text) is not None and not is_id(text)


def _checked(alias: str) -> str:
    if not is_alias(alias):
        raise ValueError(
            "an alias, such as `sales`, has up to 64 of A-Z, a-z, 0-9 and ._-, begins with a "
            "letter or a digit, and does not have the form of an id"
        )
    return alias


Alias = Annotated[str, AfterValidator(_checked), Field(json_schema_extra={"pattern": _PATTERN})]


def newest_first(workspace: str, alias: str) -> Select[Job]:
    """A query for the jobs of an alias."""
    ours = select(Job).where(Job.workspace == workspace, Job.alias == alias)
    return ours.order_by(Job.id.desc())


def latest(session: Session, workspace: str, alias: str, *statuses: Status) -> Job | None:
    """The alias's most recently submitted job, or that among those with one of the `statuses`."""
    jobs = newest_first(workspace, alias).limit(1)
    return session.scalar(jobs.where(Job.status.in_(statuses)) if statuses else jobs)


def resolve(session: Session, workspace: str, name: str) -> Resolved:
    """The model that an id or an alias names. Until one has succeeded, an alias's latest."""
    if is_id(name):
        return Resolved(name)
    if not is_alias(name):
        raise Model.not_found(name)
    if serving := latest(session, workspace, name, Status.SUCCEEDED):
        later = newest_first(workspace, name).where(Job.id > serving.id)
        return Resolved(serving.id, session.scalar(later.filter_by(status=Status.FAILED).limit(1)))
    if job := latest(session, workspace, name):
        return Resolved(job.id)
    raise NotFound(
        f"There is no model with the id or alias {name!r}. GET /v1/models lists those that exist."
    )
