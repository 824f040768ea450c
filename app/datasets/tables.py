"""A dataset's description, its revisions, and its values in chunks of time."""

from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sqlalchemy import JSON, BigInteger, ForeignKey, Index
from sqlalchemy.orm import Mapped, mapped_column

from app.series import Timeline
from app.storage.base import Base, Resource


class Dataset(Resource):
    """As it is at its latest revision. Labels are only ever added, after those that it has."""

    __tablename__ = "datasets"
    __table_args__ = (Index(None, "workspace", "id"),)
    noun = "dataset"

    name: Mapped[str | None]
    rows: Mapped[list[str]] = mapped_column("row_labels")
    columns: Mapped[list[str]] = mapped_column("column_labels")
    steps: Mapped[int] = mapped_column(BigInteger)
    missing: Mapped[int] = mapped_column(BigInteger)
    time_kind: Mapped[str]
    frequency: Mapped[str | None]
    first_tick: Mapped[int] = mapped_column(BigInteger)
    last_tick: Mapped[int] = mapped_column(BigInteger)
    reading: Mapped[dict[str, Any]]
    reading_options: Mapped[dict[str, Any]] = mapped_column(default=dict)
    """Those of the upload that also hold for later observations."""
    revision: Mapped[int] = mapped_column(BigInteger)
    first_step: Mapped[int] = mapped_column(BigInteger)
    """A step keeps the number under which it is stored, so those added in front are negative."""
    chunk_steps: Mapped[int] = mapped_column(BigInteger)
    stored_covariates: Mapped[list[dict[str, Any]]] = mapped_column(
        "covariates", JSON, default=list
    )
    """The fields of each one's `snapshots.StoredCovariate`."""

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.steps, len(self.rows), len(self.columns)

    @property
    def start(self) -> str | int:
        return self.timeline([self.first_tick]).label(0)

    @property
    def end(self) -> str | int:
        return self.timeline([self.last_tick]).label(0)

    @property
    def season_length(self) -> int | None:
        return self.timeline([self.first_tick]).season_length

    @property
    def covariates(self) -> list[dict[str, Any]]:
        return [
            each
            | {
                "end": self.timeline([each["end_tick"]]).label(0),
                "steps_ahead": each["stop"] - self.first_step - self.steps,
            }
            for each in self.stored_covariates
        ]

    def timeline(self, ticks: ArrayLike) -> Timeline:
        """Ticks as times on this dataset's clock."""
        return Timeline(np.asarray(ticks, dtype=np.int64), self.time_kind, self.frequency)


class Revision(Base):
    """The extent that a change gave a dataset. The row outlives the revision's values."""

    __tablename__ = "dataset_revisions"
    __table_args__ = (Index(None, "purged", "replaced_at"),)

    dataset_id: Mapped[str] = mapped_column(
        ForeignKey(Dataset.id, ondelete="CASCADE"), primary_key=True
    )
    number: Mapped[int] = mapped_column(BigInteger, primary_key=True)
    first_step: Mapped[int] = mapped_column(BigInteger)
    first_tick: Mapped[int] = mapped_column(BigInteger)
    steps: Mapped[int] = mapped_column(BigInteger)
    row_count: Mapped[int] = mapped_column(BigInteger)
    column_count: Mapped[int] = mapped_column(BigInteger)
    covariates: Mapped[list[dict[str, Any]]] = mapped_column(JSON, default=list)
    revised_from: Mapped[int | None] = mapped_column(BigInteger)
    """The first stored step that the change altered or removed; null if it only added."""
    replaced_at: Mapped[datetime | None]
    purged: Mapped[bool] = mapped_column(default=False)


class Chunk(Base):
    """Consecutive steps of an array, as `.npy` bytes, from `revision` until `replaced_in`."""

    __tablename__ = "dataset_chunks"
    __table_args__ = (Index(None, "dataset_id", "replaced_in"),)

    dataset_id: Mapped[str] = mapped_column(
        ForeignKey(Dataset.id, ondelete="CASCADE"), primary_key=True
    )
    name: Mapped[str] = mapped_column(primary_key=True)
    start: Mapped[int] = mapped_column(BigInteger, primary_key=True)
    """The number of its first step, a multiple of `chunk_steps`."""
    revision: Mapped[int] = mapped_column(BigInteger, primary_key=True)
    replaced_in: Mapped[int | None] = mapped_column(BigInteger)
    ticks: Mapped[bytes | None]
    """Only the series itself has times."""
    observations: Mapped[bytes]
