"""Stores, extends, reads and deletes datasets. Every function blocks."""

import re

import numpy as np

from app.datasets import chunks
from app.datasets.hooks import DatasetHooks
from app.datasets.preview import preview
from app.datasets.schemas import DatasetPreview
from app.datasets.tables import Dataset
from app.errors import Conflict, Invalid
from app.http.context import RequestContext
from app.reading import ReadLimits, ReadOptions, read
from app.schemas import fingerprint, format_warnings
from app.series import Axes, Series, Timeline, append
from app.series.errors import count
from app.settings import Settings
from app.storage.base import find
from app.storage.changes import announce
from app.storage.idempotency import IdempotentRequest

_MOST_WARNINGS = 50
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")


def create(
    context: RequestContext,
    data: bytes,
    file_name: str | None,
    options: ReadOptions,
    key: str | None,
) -> Dataset | DatasetPreview:
    upload = read(data, options, _limits(context.settings))
    series = upload.series
    if len(series.values) < 2:
        raise Invalid(
            "The series has 1 time step, and a dataset needs at least 2. Send more steps, with "
            "time as the first dimension."
        )
    name = upload.name or file_name
    if name and _UNPRINTABLE.search(name):
        raise Invalid(f"The name {name[:60]!r} has unprintable characters. Give another `name`.")
    dataset = Dataset(
        id=Dataset.new_id(),
        workspace=context.workspace,
        name=name,
        rows=list(series.rows),
        columns=list(series.columns),
        steps=0,
        missing=0,
        time_kind=series.timeline.kind,
        frequency=series.timeline.frequency,
        first_tick=int(series.timeline.ticks[0]),
        last_tick=int(series.timeline.ticks[-1]),
        reading=upload.reading.model_dump(mode="json"),
        warnings=format_warnings(upload.warnings, series.rows, series.columns),
    )
    if options.dry_run:
        dataset.steps, dataset.missing = len(series.values), int(np.isnan(series.values).sum())
        return preview(dataset, series)
    idempotent = IdempotentRequest.of(
        context.workspace, key, Dataset.noun, fingerprint(options), data
    )
    with context.database.write() as session:
        if earlier := idempotent.claim(session, dataset.id):
            return find(session, Dataset, context.workspace, earlier)
        session.add(dataset)
        chunks.extend(session, dataset, series)
    return dataset


def add_observations(
    context: RequestContext, dataset_id: str, data: bytes, options: ReadOptions, key: str | None
) -> Dataset:
    # Reading a file can take long, so it happens before the dataset is locked.
    with context.database.read() as session:
        dataset = find(session, Dataset, context.workspace, dataset_id)
        tail = chunks.read_tail(session, dataset, Timeline.TAIL, dataset.steps)
    axes = Axes(tail.rows, tail.columns, tail.timeline)
    upload = read(data, options, _limits(context.settings), onto=axes)
    idempotent = IdempotentRequest.of(
        context.workspace, key, dataset_id, fingerprint(options), data
    )
    with context.database.write() as session:
        repeated = idempotent.claim(session, dataset_id)
        dataset = find(session, Dataset, context.workspace, dataset_id, lock=True)
        if repeated:
            return dataset
        tail = chunks.read_tail(session, dataset, Timeline.TAIL, dataset.steps)
        room = context.settings.max_dataset_values - dataset.steps * tail.values[0].size
        new, warnings = append(tail.timeline, upload.series, timed=upload.timed, room=room)
        chunks.extend(session, dataset, new)
        added = format_warnings((*upload.warnings, *warnings), tail.rows, tail.columns)
        kept = [warning for warning in dataset.warnings if warning not in added]
        dataset.warnings = (kept + added)[-_MOST_WARNINGS:]
    return dataset


def get(context: RequestContext, dataset_id: str) -> Dataset:
    with context.database.read() as session:
        return find(session, Dataset, context.workspace, dataset_id)


def get_series(context: RequestContext, dataset_id: str) -> Series:
    with context.database.read() as session:
        dataset = find(session, Dataset, context.workspace, dataset_id)
        return chunks.read_steps(session, dataset, 0, dataset.steps)


def remove(context: RequestContext, dataset_id: str, *, cascade: bool) -> None:
    with context.database.write(deleting=True) as session:
        dataset = find(session, Dataset, context.workspace, dataset_id, lock=True)
        dependents = context.services[DatasetHooks].count_dependents(session, dataset_id)
        if dependents and not cascade:
            counts = " and ".join(count(n, noun) for noun, n in dependents.items())
            raise Conflict(
                f"The dataset is used by {counts}. Delete what uses it first, or add "
                "`?cascade=true` to delete everything together."
            )
        session.delete(dataset)
        announce(session)


def _limits(settings: Settings) -> ReadLimits:
    return ReadLimits(
        max_bytes=settings.max_body_bytes,
        max_values=settings.max_dataset_values,
        max_labels=settings.max_labels,
        max_json_depth=settings.max_json_depth,
    )
