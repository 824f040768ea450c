"""Datasets as the API shows them."""

from datetime import datetime

from app.http.paging import Page
from app.reading import Reading
from app.schemas import Caveat, Input, Matrices, Output, Time


class SeriesIn(Input):
    """A series as JSON. This publishes the form; `app.reading` reads it."""

    name: str | None = None
    values: Matrices
    """Indexed by time, row and column."""
    rows: list[str | float] | None = None
    columns: list[str | float] | None = None
    times: list[str | float] | None = None
    """Dates, times or numbers. Without them, steps are counted from 0."""


class Dataset(Output):
    id: str
    name: str | None
    shape: tuple[int, int, int]
    """Time steps, rows and columns."""
    rows: list[str]
    columns: list[str]
    start: Time
    end: Time
    frequency: str | None
    """An ISO 8601 duration, `B` for business days, or the step of numeric times."""
    season_length: int | None
    """What the frequency suggests, and models use unless told otherwise."""
    missing: int
    """How many values are null."""
    revision: int
    """1 after the upload, and one more after each request that changes the data."""
    reading: Reading
    warnings: list[Caveat]
    created_at: datetime


class Changes(Output):
    """What a request did. Values are counted only in the steps that were stored before it."""

    steps_added: int = 0
    """Skipped periods included."""
    filled: int = 0
    """Values that were missing."""
    overwritten: int = 0
    unchanged: int = 0
    """Values that were sent as they were stored."""
    steps_removed: int = 0
    rows_added: int = 0
    columns_added: int = 0

    def any(self) -> bool:
        return any(self.model_dump(exclude={"unchanged"}).values())


class ChangedDataset(Dataset):
    changes: Changes


class DatasetPage(Page[Dataset]):
    pass


class Values(Output):
    times: list[Time]
    rows: list[str]
    columns: list[str]
    values: Matrices


class DatasetPreview(Output):
    """What `dry_run` answers: the dataset as it would be. Nothing was stored."""

    name: str | None
    shape: tuple[int, int, int]
    rows: list[str]
    columns: list[str]
    start: Time
    end: Time
    frequency: str | None
    season_length: int | None
    missing: int
    reading: Reading
    warnings: list[Caveat]
    first: Values
    """The upload's first 3 steps, for up to 10 rows and 10 columns."""
    last: Values
    """Its last 3 steps, likewise."""


class ChangePreview(DatasetPreview):
    changes: Changes
