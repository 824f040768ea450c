"""What a fit found. The results are null until it succeeds, and never change afterwards."""

from typing import Any

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from app.datasets.tables import Dataset
from app.jobs.tables import Job


class Model(Job):
    __tablename__ = "models"
    __mapper_args__ = {"polymorphic_identity": "model"}  # noqa: RUF012
    noun = "model"

    id: Mapped[str] = mapped_column(ForeignKey(Job.id, ondelete="CASCADE"), primary_key=True)
    automatic: Mapped[bool] = mapped_column(default=False)
    """Whether `refit_every` queued it."""
    bandwidth_a: Mapped[int | None]
    bandwidth_b: Mapped[int | None]
    lambda_a: Mapped[float | None]
    lambda_b: Mapped[float | None]
    sparsity_a: Mapped[float | None]
    sparsity_b: Mapped[float | None]
    iterations: Mapped[int | None]
    converged: Mapped[bool | None]
    spectral_radius: Mapped[float | None]
    stable: Mapped[bool | None]
    fit_seconds: Mapped[float | None]
    structure: Mapped[dict[str, Any] | None]
    """The lags, preprocessing and season length that the fit used, and its `min_history`."""
    diagnostics: Mapped[dict[str, Any] | None] = mapped_column(deferred=True)
    arrays: Mapped[bytes | None] = mapped_column(deferred=True)
    """`core.Model.to_arrays` as `.npz` bytes: Â, B̂ and all else that a forecast needs."""

    def store(self, columns: dict[str, Any], dataset: Dataset) -> None:
        structure = dict(columns["structure"])
        for name, labels in (("row_order", dataset.rows), ("column_order", dataset.columns)):
            structure[name] = structure[name] and [labels[i] for i in structure[name]]
        super().store(columns | {"structure": structure}, dataset)

    @property
    def result(self) -> dict[str, Any] | None:
        if self.structure is None:
            return None
        return {
            "bandwidths": _pair(self.bandwidth_a, self.bandwidth_b),
            "lambdas": _pair(self.lambda_a, self.lambda_b),
            "sparsity": _pair(self.sparsity_a, self.sparsity_b),
            "iterations": self.iterations,
            "converged": self.converged,
            "spectral_radius": self.spectral_radius,
            "stable": self.stable,
            "fit_seconds": self.fit_seconds,
            **self.structure,
        }


def _pair(a: float | None, b: float | None) -> dict[str, float | None] | None:
    return None if a is None else {"a": a, "b": b}
