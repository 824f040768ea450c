"""Warnings about covariates that a fit or a forecast could not take at face value."""

from collections.abc import Iterator, Sequence

import numpy as np

from core.common import Notice
from core.preprocessing.effects.covariates import Known
from core.preprocessing.effects.stage import Seen

_MOST_NAMED = 5


def listed(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(map(repr, names[:_MOST_NAMED])) + (f" and {more} more" if more > 0 else "")


def covariate_gaps(names: Sequence[str], where: str) -> Notice:
    message = (
        f"Some values of {listed(names)} are missing in the {where}. Each gap was filled with "
        "the value before it, or else the first one after it. Where such a guess would mislead "
        "the model about a cell's level, it did not learn from that cell's value."
    )
    return Notice("covariate_gaps", message)


def unfamiliar(future: Known, covariates: Sequence[Seen]) -> Iterator[Notice]:
    """Of the values in the forecast steps that training gives no ground for."""
    for seen in covariates:
        covariate = future.covariates[seen.name]
        values = covariate.values
        if covariate.categories is not None:
            codes = np.unique(values[~np.isnan(values)]).astype(np.intp)
            given = (covariate.categories[code] for code in codes)
            if new := [each for each in given if each not in (seen.categories or ())]:
                message = (
                    f"The covariate {seen.name!r} was never {listed(new)} in training. The "
                    "forecast takes that as its commonest category."
                )
                yield Notice("unseen_category", message)
        elif seen.plausible is not None:
            far = (values < seen.plausible[0]) | (values > seen.plausible[1])
            if far.any():
                first = np.broadcast_to(values, far.shape)[far][0]
                message = (
                    f"The covariate {seen.name!r} is {first:g} in the forecast steps, far from "
                    f"what that cell had in training (all cells lay from {seen.low:g} to "
                    f"{seen.high:g}). Its effect there is a guess, and stops growing further out. "
                    "Check its units."
                )
                yield Notice("covariate_out_of_range", message)
