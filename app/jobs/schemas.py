"""What models and backtests show alike."""

from datetime import datetime
from typing import Annotated, Any

from fastapi import Query
from fastapi.openapi.models import Example
from pydantic import Field

from app.http.paging import PageQuery
from app.jobs.tables import Status
from app.schemas import Caveat, Output
from app.storage.base import ID_PATTERN

Wait = Annotated[
    float,
    Query(
        ge=0,
        le=60,
        description="The most seconds to wait for the job to end before replying. Default: 0.",
    ),
]


class Progress(Output):
    stage: str
    """What the job is doing, for people to read."""
    fraction: float
    """How much of it is done, from 0 to 1."""


class JobOut(Output):
    id: str
    dataset_id: str
    dataset_revision: int
    """The revision of the dataset that the job reads, whatever has changed since."""
    shape: tuple[int, int, int]
    """How many of that revision's first time steps, rows and columns the job reads."""
    status: Status
    progress: Progress
    error: str | None
    """Why the job failed."""
    warnings: list[Caveat]
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None


class JobQuery(PageQuery):
    dataset_id: str | None = Field(None, pattern=ID_PATTERN)
    """Only those of this dataset."""
    status: Status | None = None
    """Only those with this status."""


def examples(bodies: dict[str, dict[str, Any]]) -> dict[str, Example]:
    """Request bodies by their titles, each lacking only a dataset's id."""
    return {
        title: Example(summary=title, value={"dataset_id": "paste the dataset's id here", **body})
        for title, body in bodies.items()
    }
