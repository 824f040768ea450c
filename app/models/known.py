"""Checks a fit's `covariates` and `holidays` against its dataset."""

from collections.abc import Sequence

from app.datasets.snapshots import Snapshot
from app.datasets.tables import Dataset
from app.errors import Invalid
from app.series.calendars import check_region, has_dates
from app.series.errors import quote, quote_all
from core.preprocessing.effects.covariates import MOST_CATEGORIES


def check_known(covariates: Sequence[str] | None, holidays: str | None, dataset: Dataset) -> None:
    stored = [each["name"] for each in dataset.stored_covariates]
    if unknown := [name for name in covariates or () if name not in stored]:
        raise Invalid(
            f"`covariates` names {quote(unknown[0])}, but the dataset has "
            f"{quote_all(stored) or 'no covariates'}. Add it with "
            f"POST /v1/datasets/{dataset.id}/covariates."
        )
    if holidays:
        check_region(holidays)
        if not has_dates(dataset.timeline([])):
            raise Invalid(
                "`holidays` needs a dataset whose times are real dates, and this one's run from "
                f"{dataset.start} to {dataset.end}. Upload it with its dates."
            )


def covariate_columns(covariates: Sequence[str] | None, dataset: Dataset) -> list[int]:
    """The size in a step of each covariate that a fit tries. Four categories weigh as a number."""
    return [
        each.cells(dataset.shape) * (1 + min(len(each.categories or ()), MOST_CATEGORIES) // 4)
        for each in Snapshot.of(dataset).covariates
        if covariates is None or each.name in covariates
    ]
