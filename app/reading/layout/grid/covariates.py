"""Parses covariates, and puts them on the steps and cells that their lines or arrays give."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from numpy.typing import NDArray

from app.reading.context import ReadContext
from app.reading.layout.grid.duplicates import Entries, scatter
from app.reading.layout.grid.missing import mask_missing
from app.series import ReadError
from app.series.clocks import Ticks
from app.series.errors import quote
from core import Covariate, InputError
from core.preprocessing.effects.covariates import numbered


def from_array(name: str, array: NDArray[Any], context: ReadContext) -> Covariate:
    try:
        covariate = numbered(name, array)
    except InputError as error:
        raise ReadError(str(error)) from None
    values = covariate.values
    if values.ndim not in (1, 3) or not values.size:
        raise ReadError(
            f"The covariate {quote(name)} has the shape {list(values.shape)}. Shape it as [steps], "
            "or as [steps][rows or 1][columns or 1]."
        )
    if covariate.categories is None:
        values = mask_missing(values.copy(), context.scratch())
    return replace(covariate, values=values[:, None, None] if values.ndim == 1 else values)


def scattered(
    name: str,
    covariate: Covariate,
    targets: Ticks,
    shape: tuple[int, ...],
    where: Callable[[int], str],
    context: ReadContext,
    moments: Ticks | None,
) -> Covariate:
    """The covariate's values at their flat `targets` on a grid of `shape`."""
    how = context.options.duplicates
    if how not in ("error", "first", "last") and covariate.categories is not None:
        how = "last"
    elif how in ("sum", "min", "max") and not context.covariates_only:
        # The sales of a week add up, but its prices do not.
        how = "mean"
    context.check_values(math.prod(shape), f"The covariate {quote(name)}")
    quiet = replace(
        context.scratch(), options=context.options.model_copy(update={"duplicates": how})
    )

    def describe(first: int, second: int) -> str:
        return f"the covariate {quote(name)} is given in {where(first)} and in {where(second)}"

    entries = Entries(targets, covariate.values.ravel(), describe, moments=moments)
    return replace(covariate, values=scatter(entries, math.prod(shape), quiet)[0].reshape(shape))
