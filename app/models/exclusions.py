"""Steps to treat as missing: from the user's times and labels to positions in a dataset."""

from collections.abc import Sequence
from typing import Annotated

from pydantic import Field
from sqlalchemy.orm import object_session

import core
from app.datasets import snapshots
from app.datasets.tables import Dataset
from app.errors import Invalid
from app.reading import read_span
from app.schemas import GivenTime, Input
from app.series import Timeline
from app.series.errors import quote

_Labels = Annotated[list[str], Field(min_length=1, fail_fast=True)]
_Places = Annotated[list[int], Field(fail_fast=True)]


class Positions(Input):
    """The steps `start` to `stop − 1`, and the rows and columns, all counted from 0."""

    start: int
    stop: int
    rows: _Places | None
    columns: _Places | None


class Exclusion(Input):
    """Steps to treat as missing, in training and in forecasts. The stored data stays as it is."""

    start: GivenTime
    """The first time, in ISO 8601 or, for numeric times, as a number."""
    end: GivenTime
    """The last time, which may lie in the future. A day or a month counts to its end."""
    rows: _Labels | None = None
    """Default: all."""
    columns: _Labels | None = None
    """Default: all."""
    positions: Positions | None = Field(None, json_schema_extra={"readOnly": True})
    """Where the service found it in the dataset. A request's value is ignored."""


def to_core(exclusions: Sequence[Exclusion]) -> tuple[core.Exclusion, ...]:
    return tuple(
        core.Exclusion(**found.model_dump())
        for each in exclusions
        if (found := each.positions) and found.start < found.stop
    )


def locate(exclusions: Sequence[Exclusion], dataset: Dataset) -> None:
    """Fills in their `positions`. The dataset must still be in its session."""
    if not exclusions:
        return
    session = object_session(dataset)
    assert session is not None
    timeline = snapshots.read_timeline(session, snapshots.Snapshot.of(dataset))
    rows, columns = (
        {label: i for i, label in enumerate(s)} for s in (dataset.rows, dataset.columns)
    )
    zone = dataset.reading_options.get("timezone")
    for place, each in enumerate(exclusions):
        name = f"exclude[{place}]"
        start, stop = _steps(each, name, timeline, zone)
        each.positions = Positions(
            start=start,
            stop=stop,
            rows=_places(each.rows, rows, f"{name}.rows"),
            columns=_places(each.columns, columns, f"{name}.columns"),
        )


def _steps(each: Exclusion, name: str, timeline: Timeline, zone: str | None) -> tuple[int, int]:
    first, _ = read_span(each.start, f"{name}.start", timeline, zone)
    _, last = read_span(each.end, f"{name}.end", timeline, zone)
    start, stop = timeline.steps_before(first), timeline.steps_before(last + 1)
    # Where irregular times have yet to come, the refits that see them will place it.
    pending = timeline.step is None and first <= last and last > timeline.ticks[-1]
    # One that was placed before is a refit's, which must not fail because no step came then.
    if start >= stop and not (pending or each.positions):
        raise Invalid(
            f"`{name}` holds no time step: none lies from {each.start} to {each.end}, and the "
            f"dataset's run from {timeline.label(0)} to {timeline.label(-1)}. Correct its `start` "
            "or `end`."
        )
    return start, stop


def _places(given: list[str] | None, known: dict[str, int], name: str) -> list[int] | None:
    if given is None:
        return None
    if (unknown := next((label for label in given if label not in known), None)) is not None:
        raise Invalid(
            f"`{name}` has {quote(unknown)}, which is not one of the dataset's labels there, such "
            f"as {quote(next(iter(known)))}."
        )
    return sorted({known[label] for label in given})
