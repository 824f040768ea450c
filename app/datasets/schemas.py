"""Datasets as the API shows them."""

from datetime import datetime

from app.http.paging import Page
from app.reading import Reading
from app.schemas import Caveat, CovariateArrays, Input, Matrices, Output, Time


class SeriesIn(Input):
    """A series as JSON. This publishes the form; `app.reading` reads it."""

    name: str | None = None
    values: Matrices
    """Indexed by time, row and column."""
    rows: list[str | float] | None = None
    columns: list[str | float] | None = None
    times: list[str | float] | None = None
    """Dates, times or numbers. Without them, steps are counted from 0."""
    covariates: CovariateArrays | None = None
    """Values known in advance, by name: numbers, flags or text, shaped [steps] or
    [steps][rows or 1][columns or 1]. They begin with the values, and may run past them."""


class CovariatesIn(Input):
    """Covariates as JSON. This publishes the form; `app.reading` reads it."""

    covariates: CovariateArrays
    """By name: numbers, flags or text, shaped [steps] or [steps][rows or 1][columns or 1]."""
    times: list[str | float] | None = None
    """Without them, the arrays begin at the dataset's first step."""
    rows: list[str | float] | None = None
    columns: list[str | float] | None = None


class Covariate(Output):
    name: str
    end: Time
    """The last time at which it has a value."""
    steps_ahead: int
    """How many steps that is after the dataset's last, and so how far it lets a model forecast."""
    by_row: bool
    by_column: bool
    """Whether it differs from row to row, and from column to column."""
    categories: list[str] | None
    """Null for numbers and flags."""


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
    covariates: list[Covariate]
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
    covariate_values: int = 0
    """Values of covariates that were added or replaced, at any step."""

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


class CovariateValues(Output):
    times: list[Time]
    """From the dataset's first step to the last that any covariate reaches."""
    rows: list[str]
    columns: list[str]
    covariates: dict[str, list[list[list[float | str | None]]]]
    """Indexed by time, row and column. A side along which one does not vary has length 1."""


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
    covariates: list[Covariate]
    reading: Reading
    warnings: list[Caveat]
    first: Values
    """The upload's first 3 steps, for up to 10 rows and 10 columns."""
    last: Values
    """Its last 3 steps, likewise."""


class ChangePreview(DatasetPreview):
    changes: Changes
