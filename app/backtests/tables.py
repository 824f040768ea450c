"""A backtest's scores, null until it succeeds."""

from typing import Any

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from app.jobs.tables import Job


class Backtest(Job):
    __tablename__ = "backtests"
    __mapper_args__ = {"polymorphic_identity": "backtest"}  # noqa: RUF012
    noun = "backtest"

    id: Mapped[str] = mapped_column(ForeignKey(Job.id, ondelete="CASCADE"), primary_key=True)
    result: Mapped[dict[str, Any] | None]
