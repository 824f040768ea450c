"""Stores, changes, reads and deletes datasets. Every function blocks."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
from sqlalchemy.orm import Session

from app.datasets import changes, chunks, covariates, schemas, snapshots
from app.datasets.hooks import DatasetHooks
from app.datasets.options import AppendOptions, CovariateOptions
from app.datasets.preview import preview
from app.datasets.schemas import ChangedDataset, ChangePreview, Changes, DatasetPreview
from app.datasets.snapshots import Snapshot
from app.datasets.tables import Dataset
from app.errors import Conflict, Invalid, OverLimit
from app.http.context import RequestContext
from app.reading import ReadLimits, ReadOptions, Upload, read, read_time, remembered_after
from app.schemas import fingerprint, format_warnings
from app.series import Axes, Extent, Series, Timeline, on_labels, place_steps, place_times
from app.series.appending import TIME_JUMP, Placed
from app.series.errors import ReadError, count, quote
from app.settings import Settings
from app.storage.base import find
from app.storage.changes import announce
from app.storage.idempotency import IdempotentRequest

_Options = AppendOptions | CovariateOptions

_MOST_WARNINGS = 50
_ABOUT_GAPS = ("missing_periods", "absent_cells", TIME_JUMP)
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
    if len(series.values) < changes.FEWEST_STEPS:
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
        revision=0,
        first_step=0,
        chunk_steps=chunks.steps_per_chunk(series.values[0].size),
        time_kind=series.timeline.kind,
        frequency=series.timeline.frequency,
        first_tick=int(series.timeline.ticks[0]),
        last_tick=int(series.timeline.ticks[-1]),
        reading=upload.reading.model_dump(mode="json"),
        reading_options=upload.remembered,
        stored_covariates=[],
        warnings=format_warnings(upload.warnings, series.rows, series.columns),
    )
    steps, most = np.arange(len(series.values)), context.settings.max_dataset_values
    known = _placed_covariates(upload, Extent(dataset.first_tick, series.timeline, len(steps)), 0)
    labels = series.rows, series.columns
    if options.dry_run:
        with context.database.read() as session:
            covariates.store(session, dataset, labels, known, max_values=most, dry_run=True)
        dataset.steps, dataset.missing = len(series.values), int(np.isnan(series.values).sum())
        return preview(dataset, series)
    idempotent = IdempotentRequest.of(
        context.workspace, key, Dataset.noun, fingerprint(options), data
    )
    with context.database.write() as session:
        if earlier := idempotent.claim(session, dataset.id):
            return find(session, Dataset, context.workspace, earlier)
        session.add(dataset)
        covariates.store(session, dataset, labels, known, max_values=most)
        changes.merge(session, dataset, steps, series)
        covariates.check_size(dataset.shape, Snapshot.of(dataset).covariates, most)
    return dataset


def add_observations(
    context: RequestContext, dataset_id: str, data: bytes, options: _Options, key: str | None
) -> ChangedDataset | ChangePreview:
    """Takes observations, or with `CovariateOptions` a file of covariates alone."""
    # Reading a file can take long, so it happens before the dataset is locked.
    with context.database.read() as session:
        dataset = find(session, Dataset, context.workspace, dataset_id)
        before = Snapshot.of(dataset)
        axes = Axes(
            before.rows,
            before.columns,
            _tail(session, before),
            options.new_labels,
            {each.name: each.categories for each in before.covariates},
            {side: dataset.reading.get(side, []) for side in ("row", "column")},
        )
    remembered, alone = before.reading_options, isinstance(options, CovariateOptions)
    if alone and "duplicates" in remembered:
        # The sales of a week add up, but its temperatures do not.
        remembered = remembered | {"duplicates": "mean"}
    upload = read(data, options, _limits(context.settings), axes, remembered, covariates_only=alone)
    if options.dry_run:
        with context.database.read() as session:
            series, made = _merge(context, session, dataset, upload, options)
        return ChangePreview(**dict(preview(dataset, series)), changes=made)
    idempotent = IdempotentRequest.of(
        context.workspace, key, dataset_id, fingerprint(options), data
    )
    with context.database.write() as session:
        repeated = idempotent.claim(session, dataset_id)
        dataset = find(session, Dataset, context.workspace, dataset_id, lock=True)
        if repeated:
            return _changed(dataset, Changes(**idempotent.outcome(session)))
        _, made = _merge(context, session, dataset, upload, options)
        idempotent.record(session, made.model_dump())
        if made.any():
            context.services[DatasetHooks].changed(context, session, dataset)
    return _changed(dataset, made)


def remove_observations(context: RequestContext, dataset_id: str, start: str) -> ChangedDataset:
    with context.database.write() as session:
        dataset = find(session, Dataset, context.workspace, dataset_id, lock=True)
        keep = steps_before_start(session, Snapshot.of(dataset), start)
        made = changes.truncate(session, dataset, keep)
        if made.any():
            _update_warnings(dataset, [])
            context.services[DatasetHooks].changed(context, session, dataset)
    return _changed(dataset, made)


def steps_before_start(session: Session, data: Snapshot, start: str) -> int:
    """How many steps lie before a request's `start`. Without an offset, that is a local time."""
    try:
        tick = read_time(start, data.start, data.reading_options.get("timezone"))
    except ReadError:
        # The reader's own advice is about files.
        raise Invalid(
            f"`start` is {quote(start)}, which is not a time, or not of the dataset's kind. Write "
            f"it like the dataset's first, {data.start.label(0)}."
        ) from None
    return snapshots.steps_before(session, data, tick)


def _merge(
    context: RequestContext,
    session: Session,
    dataset: Dataset,
    upload: Upload,
    options: _Options,
) -> tuple[Series, Changes]:
    """Applies an upload. Returns it on the dataset's times and labels, and what it changed."""
    data, settings = Snapshot.of(dataset), context.settings
    # Another change may have added labels since the file was read.
    new = on_labels(upload.series, data.rows, data.columns)
    if max(new.values.shape[1:]) > max(settings.max_labels, *data.shape[1:]):
        raise OverLimit(
            f"The dataset would have {len(new.rows):,} rows and {len(new.columns):,} columns, and "
            f"the limit is {settings.max_labels:,} of each. Send fewer new labels."
        )
    tail = _tail(session, data)
    timeline = (upload.covariates and upload.covariates.timeline) or new.timeline
    if upload.timed and not data.frequency and timeline.ticks[0] < tail.ticks[0]:
        tail = snapshots.read_times(session, data, 0, data.steps)
    stored = Extent(dataset.first_tick, tail, data.steps)
    most, placed = settings.max_dataset_values, Placed(new, np.arange(0))
    if len(new.values):
        placed = place_steps(stored, new, timed=upload.timed, max_values=most)
    start = 0 if isinstance(options, CovariateOptions) else data.steps
    known = _placed_covariates(upload, stored, start, int(placed.steps.min(initial=0)))
    mode = {"overwrite": options.overwrite, "dry_run": options.dry_run}
    known = known.on_labels(upload.series, new)
    change = covariates.store(
        session, dataset, (new.rows, new.columns), known, max_values=most, **mode
    )
    made = changes.merge(session, dataset, placed.steps, placed.series, covariates=change, **mode)
    covariates.check_size(dataset.shape, Snapshot.of(dataset).covariates, most)
    added = format_warnings((*upload.warnings, *placed.warnings), new.rows, new.columns)
    if not made.steps_added:
        added = [warning for warning in added if warning["code"] not in _ABOUT_GAPS]
    last = str(data.first_step + (placed.steps[-1] if len(placed.steps) else 0))
    _update_warnings(dataset, [warning | {"step": last} for warning in added])
    dataset.reading_options = remembered_after(dataset.reading_options, upload.remembered)
    return placed.series, made


def _placed_covariates(
    upload: Upload, stored: Extent, start: int, earliest: int = 0
) -> covariates.PlacedCovariates:
    """Without times, they begin at step `start`. Those before step `earliest` are left out."""
    if (given := upload.covariates) is None:
        return covariates.PlacedCovariates({}, stored.tail[:0], np.arange(0))
    if given.timeline is None:
        steps = start + np.arange(len(given))
        times = stored.tail.at(steps - stored.steps + len(stored.tail))
    else:
        times = replace(stored.tail, ticks=given.timeline.ticks)
        steps = place_times(stored, times)
    kept = slice(int(np.searchsorted(steps, earliest)), None)
    arrays = {name: replace(each, values=each.values[kept]) for name, each in given.arrays.items()}
    return covariates.PlacedCovariates(arrays, times[kept], steps[kept])


def _tail(session: Session, data: Snapshot) -> Timeline:
    return snapshots.read_times(session, data, max(data.steps - Timeline.TAIL, 0), data.steps)


def _update_warnings(dataset: Dataset, added: list[dict[str, str]]) -> None:
    """Adds a change's warnings. Those of steps that are gone, or of gaps that are filled, go."""
    stop, repeated = dataset.first_step + dataset.steps, {warning["message"] for warning in added}
    kept = [
        warning
        for warning in dataset.warnings
        if warning["message"] not in repeated
        and ("step" not in warning or int(warning["step"]) < stop)
        and (dataset.missing or warning["code"] not in _ABOUT_GAPS)
    ]
    dataset.warnings = (kept + added)[-_MOST_WARNINGS:]


def _changed(dataset: Dataset, made: Changes) -> ChangedDataset:
    return ChangedDataset(**dict(schemas.Dataset.model_validate(dataset)), changes=made)


def get(context: RequestContext, dataset_id: str) -> Dataset:
    with context.database.read() as session:
        return find(session, Dataset, context.workspace, dataset_id)


def get_series(context: RequestContext, dataset_id: str, revision: int | None) -> Series:
    with context.database.read() as session:
        dataset = find(session, Dataset, context.workspace, dataset_id)
        data = snapshots.snapshot_at(session, dataset, revision or dataset.revision)
        series = snapshots.read_steps(session, data, 0, data.steps)
        snapshots.check_kept(session, data)
    return series


def get_covariates(
    context: RequestContext, dataset_id: str, revision: int | None
) -> dict[str, Any]:
    """The fields of `schemas.CovariateValues`."""
    with context.database.read() as session:
        dataset = find(session, Dataset, context.workspace, dataset_id)
        data = snapshots.snapshot_at(session, dataset, revision or dataset.revision)
        steps = max((each.stop - data.first_step for each in data.covariates), default=0)
        found = covariates.read_covariates(session, data, None, 0, steps)
        times = snapshots.read_timeline(session, data).at(np.arange(steps))
    arrays = {name: covariates.shown(each) for name, each in found.items()}
    return {
        "times": times.labels(),
        "rows": data.rows,
        "columns": data.columns,
        "covariates": arrays,
    }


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
