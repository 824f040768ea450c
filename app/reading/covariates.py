"""Takes a draft's covariates apart from its values, and puts them on a dataset's labels."""

from dataclasses import replace

import numpy as np

from app.reading import labels
from app.reading.context import Draft, ReadContext
from app.reading.options import LONGEST_NAME, listed
from app.series import Covariates, ReadError
from app.series.errors import quote, quote_all
from core import Covariate
from core.common import Array
from core.preprocessing.effects.covariates import CALENDAR, HOLIDAYS, LARGEST

_MOST_CATEGORIES = 1000


def without_future(draft: Draft, continued: bool) -> Draft:
    """Steps after the last value are the future. Only a `continued` series may have no others."""
    if not draft.covariates:
        return draft
    observed = np.flatnonzero(~np.isnan(draft.values).all(axis=(1, 2)))
    if not (len(observed) or continued):
        return draft
    past = slice(observed[-1] + 1 if len(observed) else 0)
    return replace(
        draft,
        values=draft.values[past],
        timeline=None if draft.timeline is None else draft.timeline[past],
        absent=None if draft.absent is None else draft.absent[past],
    )


def on_sides(
    draft: Draft, rows: tuple[str, ...], columns: tuple[str, ...], context: ReadContext
) -> Covariates | None:
    """The draft's covariates on these labels, whichever way round the file has its two sides."""
    if not draft.covariates:
        return None
    dropped = set(listed(context.options.drop, context.remembered.get("drop", ())))
    given = [draft.rows, draft.columns]
    turned = _unknown(given[::-1], (rows, columns)) < _unknown(given, (rows, columns))
    arrays = {}
    for name, covariate in draft.covariates.items():
        values = covariate.values.transpose(0, 2, 1) if turned else covariate.values
        for axis, own, side in zip(
            (1, 2), given[:: -1 if turned else 1], (rows, columns), strict=True
        ):
            if own is None or len(own) == values.shape[axis]:
                values = _reindexed(values, axis, own, side, dropped, context)
        arrays[_checked_name(name)] = _checked(name, replace(covariate, values=values))
    context.record(covariates=list(arrays))
    return Covariates(arrays, draft.timeline)


def _unknown(given: list[list[str] | None], sides: tuple[tuple[str, ...], ...]) -> int:
    pairs = zip(given, sides, strict=True)
    return sum(labels.find(own, side).count(None) for own, side in pairs if own)


def _reindexed(
    values: Array,
    axis: int,
    given: list[str] | None,
    side: tuple[str, ...],
    dropped: set[str],
    context: ReadContext,
) -> Array:
    word, size = ("row", "column")[axis - 1], values.shape[axis]
    if size == 1 and (given is None or len(side) == 1):
        return values
    if given is None and context.onto:
        if size != len(side):
            raise ReadError(
                f"A covariate has {size:,} {word}s and the dataset has {len(side):,}. Give it one "
                f"for all, or all in the dataset's order, or label the {word}s that you send."
            )
        return values
    given = given or [str(i) for i in range(size)]
    found = labels.find(given, side)
    unknown = [label for label, i in zip(given, found, strict=True) if i is None]
    if unknown := [u for u in unknown if dropped.isdisjoint([u, *u.split(" / ")])]:
        raise ReadError(
            f"The dataset has no {word} {quote_all(unknown)}; its {word}s are {quote_all(side)}. "
            "Correct the label, or leave it out with `drop`."
        )
    source = np.moveaxis(values, axis, 0)
    context.check_values(source[0].size * len(side), "A covariate")
    target = np.full((len(side), *source.shape[1:]), np.nan)
    target[[i for i in found if i is not None]] = source[[i is not None for i in found]]
    return np.moveaxis(target, 0, axis)


def _checked_name(given: str) -> str:
    name = labels.clean(given, "A covariate's name", LONGEST_NAME)
    if name in (CALENDAR, HOLIDAYS):
        raise ReadError(
            f"The name {quote(name)} is kept for the effect that the service derives from the "
            f"dates. Give the covariate another, such as 'own_{name}'."
        )
    return name


def _checked(name: str, covariate: Covariate) -> Covariate:
    if covariate.categories is None:
        if (np.abs(covariate.values) > LARGEST).any():
            raise ReadError(
                f"The covariate {quote(name)} holds a number that is infinite or too large. Give "
                "a finite one, or leave it missing."
            )
        return covariate
    if len(covariate.categories) > _MOST_CATEGORIES:
        raise ReadError(
            f"The covariate {quote(name)} holds {len(covariate.categories):,} different texts, "
            f"and the limit is {_MOST_CATEGORIES:,} categories. If it holds numbers, remove their "
            "units; otherwise group its categories."
        )
    what = f"A category of {quote(name)}"
    cleaned = (labels.clean(each, what, LONGEST_NAME) for each in covariate.categories)
    return replace(covariate, categories=tuple(cleaned))
