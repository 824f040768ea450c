"""A dataset's description, and its values in chunks of time."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sqlalchemy import BigInteger, ForeignKey, Index
from sqlalchemy.orm import Mapped, mapped_column

from app.series import Timeline
from app.storage.base import Base, Resource


class Dataset(Resource):
    """Steps are only ever added, so the first n steps of a dataset never change."""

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

    def timeline(self, ticks: ArrayLike) -> Timeline:
        """Ticks as times on this dataset's clock."""
        return Timeline(np.asarray(ticks, dtype=np.int64), self.time_kind, self.frequency)


class Chunk(Base):
    """The steps of a dataset from `start` on, as `.npy` bytes."""

    __tablename__ = "dataset_chunks"

    dataset_id: Mapped[str] = mapped_column(
        ForeignKey(Dataset.id, ondelete="CASCADE"), primary_key=True
    )
    start: Mapped[int] = mapped_column(BigInteger, primary_key=True)
    ticks: Mapped[bytes]
    observations: Mapped[bytes]
