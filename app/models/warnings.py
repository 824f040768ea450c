"""Warnings of what has happened to a model's data, or to its alias, since it was fitted."""

from collections.abc import Iterator

from app.datasets.snapshots import Snapshot
from app.datasets.tables import Dataset
from app.jobs.tables import Job
from app.series.appending import TIME_JUMP
from app.series.errors import quote_all
from core import Notice

REFIT = "POST /v1/models/{id}/refit"


def refit_failed(failure: Job | None) -> Iterator[Notice]:
    if failure:
        yield Notice(
            "refit_failed",
            f"The alias stays with this model, because its later fit {failure.id} failed: "
            f"{failure.error}",
        )


def data_revised(training: Snapshot, revised_from: int | None) -> Iterator[Notice]:
    if revised_from is not None and revised_from < training.stop_step:
        yield Notice(
            "data_revised",
            f"Steps that the model was fitted to, in revision {training.revision:,} of the "
            "dataset, have since been changed or removed. The forecast starts from today's "
            f"values; to learn from them too, refit with {REFIT}.",
        )


def time_jump(dataset: Dataset) -> Iterator[Notice]:
    """The dataset's own warning, until a later step bears the new times out."""
    last = str(dataset.first_step + dataset.steps - 1)
    for warning in dataset.warnings:
        if (warning["code"], warning.get("step")) == (TIME_JUMP, last):
            yield Notice(TIME_JUMP, warning["message"])


def unknown_cells(training: Snapshot, latest: Snapshot) -> Iterator[Notice]:
    added = {
        "rows": latest.rows[len(training.rows) :],
        "columns": latest.columns[len(training.columns) :],
    }
    if named := [f"{side} {quote_all(labels)}" for side, labels in added.items() if labels]:
        yield Notice(
            "unknown_cells",
            f"The forecast leaves out the {' and the '.join(named)}, which the dataset gained "
            f"after the fit. To include them, refit with {REFIT}.",
        )
