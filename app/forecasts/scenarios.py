"""The covariates and the calendar of a forecast: the dataset's, or a scenario's in their place."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import core
from app.errors import Invalid
from app.models.fitted import Current
from app.series import Timeline
from app.series.errors import count, quote, quote_all
from core.preprocessing.effects.covariates import NOTHING, Known, numbered, recoded
from core.preprocessing.effects.warnings import covariate_gaps


@dataclass(frozen=True, eq=False)
class Scenario:
    """Nested lists by a covariate's name, as a request gave them. It equals only itself."""

    covariates: dict[str, Any]


def known_for(
    current: Current, past: Timeline, origin: int, horizon: int, scenario: Scenario | None = None
) -> Known:
    """Over a history that has the times `past` and ends before step `origin`, and the horizon."""
    foresight = current.fitted.foresight
    if not foresight.needed:
        return NOTHING
    times = replace(past, ticks=np.append(past.ticks, past.future(horizon).ticks))
    known = foresight.over(current.data, times, origin - len(past))
    covariates = dict(known.covariates)
    for name, items in scenario.covariates.items() if scenario else ():
        if name in covariates:
            given = _checked(name, items, horizon, current.fitted.model.shape)
            covariates[name] = _replaced(name, covariates[name], given)
    return replace(known, covariates=covariates)


def past_filled(known: Known, steps: slice) -> tuple[Known, core.Notice]:
    """Without gaps in these `steps`, and the warning that says so."""
    filled = known.filled(steps)
    names = [
        name
        for name, given in known.covariates.items()
        if not np.array_equal(given.values, filled.covariates[name].values, equal_nan=True)
    ]
    return filled, covariate_gaps(names, "dataset's steps")


def scenario_warnings(current: Current, scenario: Scenario) -> tuple[core.Notice, ...]:
    """Refuses names that the dataset lacks, and warns of those that the model does not use."""
    given, stored = scenario.covariates, [each.name for each in current.data.covariates]
    if unknown := [name for name in given if name not in stored]:
        raise Invalid(
            f"`covariates` names {quote(unknown[0])}, but the dataset has "
            f"{quote_all(stored) or 'no covariates'}. A scenario replaces stored ones."
        )
    if not (unused := [name for name in given if name not in current.fitted.model.covariates]):
        return ()
    message = (
        f"The model does not use {quote_all(unused)}, so the scenario's values for it change "
        "nothing. To make a model keep a covariate, name it in the fit's `covariates`."
    )
    return (core.Notice("covariates_unused", message),)


def refusal(error: core.MissingCovariateError, current: Current, times: Timeline) -> Invalid:
    """`times` are those of the forecast."""
    data, place = current.data, ""
    if error.cell:
        row, column = error.cell
        place = f" in row {quote(data.rows[row])}, column {quote(data.columns[column])}"
    shorter = f", or ask for at most {count(error.ahead - 1, 'step')}" * (error.ahead > 1)
    return Invalid(
        f"The covariate {quote(error.name)} has no value at {times.label(error.ahead - 1)}{place}. "
        f"Add its future values with POST /v1/datasets/{data.id}/covariates, or give them as "
        f"`covariates` in a POST to this route{shorter}."
    )


def _checked(name: str, items: Any, horizon: int, grid: tuple[int, int]) -> core.Covariate:
    given = numbered(name, items)
    values = given.values[:, None, None] if given.values.ndim == 1 else given.values
    fits = values.ndim == 3 and all(
        n in (1, m) for n, m in zip(values.shape[1:], grid, strict=True)
    )
    if not fits or len(values) != horizon:
        raise Invalid(
            f"The scenario's {quote(name)} has the shape {list(given.values.shape)}. Give one "
            f"entry for each step of the horizon: [{horizon}], or [{horizon}][{grid[0]} or 1]"
            f"[{grid[1]} or 1]."
        )
    return replace(given, values=values)


def _replaced(name: str, stored: core.Covariate, given: core.Covariate) -> core.Covariate:
    """The last steps take the `given` values, except where those are null."""
    values, categories = given.values, stored.categories
    if (categories is None) != (given.categories is None) and not np.isnan(values).all():
        kind = "numbers" if categories is None else "text"
        flags = " A flag is 1 or 0, or true or false." * (categories is None)
        raise Invalid(f"The covariate {quote(name)} holds {kind}, so its scenario must too.{flags}")
    if categories is not None and given.categories is not None:
        categories = tuple(dict.fromkeys(categories + given.categories))
        values = recoded(given, categories)
    grid = np.broadcast_shapes(stored.values.shape[1:], values.shape[1:])
    whole = np.broadcast_to(stored.values, (len(stored.values), *grid)).copy()
    np.copyto(whole[-len(values) :], values, where=~np.isnan(values))
    return core.Covariate(whole, categories)
