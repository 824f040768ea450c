"""The whole schema, for Alembic to compare with a database."""

from typing import Any

from app.backtests.tables import Backtest
from app.datasets.tables import Chunk, Dataset, Revision
from app.jobs.tables import Heartbeat, Job, JobDurations, Part, Round
from app.models.tables import Model
from app.storage.base import Base
from app.storage.idempotency import IdempotencyKey

__all__ = [
    "Backtest",
    "Chunk",
    "Dataset",
    "Heartbeat",
    "IdempotencyKey",
    "Job",
    "JobDurations",
    "Model",
    "Part",
    "Revision",
    "Round",
    "is_ours",
    "metadata",
]

metadata = Base.metadata


def is_ours(name: str | None, kind: str, parents: Any) -> bool:
    """On SQLite the queue's own tables lie among ours."""
    return kind != "table" or name in metadata.tables
