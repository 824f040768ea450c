"""What is known in advance of a series' values: its covariates and its calendar."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from core.common import Array, InputError, Mask, cells
from core.preprocessing.effects.calendar import Calendar

CALENDAR, HOLIDAYS = "calendar", "holidays"
"""The names of the effects that come from the calendar, which no covariate may take."""

MOST_CATEGORIES = 30
"""How many categories of a covariate get an effect of their own."""
# Squares of squares must stay within floating point.
LARGEST = 1e70


@dataclass(frozen=True, eq=False)
class Covariate:
    """A covariate whose categories are already numbered. Arrays of numbers or text need no wrapper.

    Parameters
    ----------
    values : ndarray of shape (steps, p1 or 1, p2 or 1)
        Numbers, or positions in `categories`, with NaN where one is missing.
    categories : tuple of str, default None
        The names of the categories. None means that `values` are plain numbers.
    """

    values: Array
    categories: tuple[str, ...] | None = None


Covariates = Mapping[str, ArrayLike | Covariate]


class MissingCovariateError(InputError):
    """A forecast needs a covariate's value at a step that has none.

    Parameters
    ----------
    name : str
        The covariate.
    ahead : int
        The first such step, from 1 for the first step of the forecast.
    cell : (int, int), default None
        The row and column of the first such cell, if other cells have a value at that step.
    """

    def __init__(self, name: str, ahead: int, cell: tuple[int, int] | None = None) -> None:
        place = f" in row {cell[0]}, column {cell[1]}" if cell else ""
        super().__init__(
            f"The covariate {name!r} has no value for step {ahead} of the forecast{place}. Give "
            "its values for the history and the whole horizon."
        )
        self.name, self.ahead, self.cell = name, ahead, cell


@dataclass(frozen=True, eq=False)
class Known:
    """Covariates and a calendar over the same steps."""

    covariates: Mapping[str, Covariate] = field(default_factory=dict)
    calendar: Calendar | None = None

    @classmethod
    def checked(
        cls, covariates: Covariates | None, calendar: Calendar | None, shape: Sequence[int]
    ) -> "Known":
        """For a series of `shape` (steps, p1, p2). A covariate that ends early gains gaps."""
        if covariates is None and calendar is None:
            return NOTHING
        steps = shape[0]
        if not isinstance(calendar, Calendar | None):
            raise InputError(f"calendar must be a core.Calendar, not {type(calendar).__name__}.")
        if calendar is not None and len(calendar) < steps:
            raise InputError(f"The calendar has {len(calendar)} times, but {steps} are needed.")
        if not isinstance(covariates, Mapping | None):
            raise InputError("covariates must map each name to its values.")
        return cls(
            {name: as_covariate(name, each, shape) for name, each in (covariates or {}).items()},
            None if calendar is None else calendar[:steps],
        )

    def __getitem__(self, steps: slice) -> "Known":
        if self is NOTHING:
            return self
        return Known(
            {name: replace(c, values=c.values[steps]) for name, c in self.covariates.items()},
            None if self.calendar is None else self.calendar[steps],
        )

    def only(self, names: Sequence[str] | None) -> "Known":
        """With these covariates alone; None means all."""
        for name in names or ():
            if name not in self.covariates:
                raise InputError(f"There is no covariate {name!r}; give its values.")
        return (
            self
            if names is None
            else replace(self, covariates={n: self.covariates[n] for n in names})
        )

    def filled(self, steps: slice = slice(None)) -> "Known":
        """A gap in `steps` takes the value before it, or else the first after it in `steps`."""
        whole = {n: replace(c, values=_filled(c.values, steps)) for n, c in self.covariates.items()}
        return replace(self, covariates=whole)

    def gaps(self, observed: Mask) -> list[str]:
        """The covariates that lack a value where the series, over its first steps, has one."""
        return [
            name
            for name, covariate in self.covariates.items()
            if (np.isnan(covariate.values[: len(observed)]) & observed).any()
        ]


NOTHING = Known()


def as_covariate(name: str, given: ArrayLike | Covariate, shape: Sequence[int]) -> Covariate:
    if not isinstance(name, str) or name in (CALENDAR, HOLIDAYS, ""):
        raise InputError(f"A covariate cannot be named {name!r}; give it another name.")
    covariate = given if isinstance(given, Covariate) else numbered(name, given)
    values, (steps, p1, p2) = covariate.values, shape
    values = values[:, None, None] if values.ndim == 1 else values
    if values.ndim != 3 or values.shape[1] not in (1, p1) or values.shape[2] not in (1, p2):
        raise InputError(
            f"The covariate {name!r} has shape {list(values.shape)}, but must be shaped [steps] or "
            f"[steps][{p1} or 1][{p2} or 1]."
        )
    values = values[:steps]
    if (np.abs(values) > LARGEST).any():
        raise InputError(f"The covariate {name!r} holds a value that is infinite or too large.")
    if short := steps - len(values):
        values = np.pad(values, ((0, short), (0, 0), (0, 0)), constant_values=np.nan)
    return replace(covariate, values=values)


def numbered(name: str, given: ArrayLike) -> Covariate:
    """Numbers and flags as floats, and text as categories. None, NaN and "" are missing."""
    try:
        array = np.asarray(given)
        if array.dtype.kind in "biuf":
            return Covariate(array.astype(np.float64, copy=False))
        if array.dtype.kind not in "OUST":
            raise TypeError(f"it holds {array.dtype}")
        items = np.asarray(given, dtype=object).ravel().tolist()
        if not any(isinstance(item, str | bytes) for item in items):
            return Covariate(array.astype(np.float64))
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(
            f"The covariate {name!r} must be a regular array of numbers or of text: {error}"
        ) from None
    texts = [_text(item) for item in items]
    categories = tuple(sorted(set(texts) - {""}))
    codes = {"": np.nan} | {category: float(code) for code, category in enumerate(categories)}
    return Covariate(np.reshape([codes[text] for text in texts], array.shape), categories)


def recoded(covariate: Covariate, categories: Sequence[str]) -> Array:
    """Its values as positions among these `categories`, which include its own."""
    places = {category: place for place, category in enumerate(categories)}
    codes = np.array([*(places[each] for each in covariate.categories or ()), np.nan])
    return np.asarray(codes[np.nan_to_num(covariate.values, nan=-1).astype(np.intp)])


def _text(item: object) -> str:
    if item is None or (isinstance(item, float) and np.isnan(item)):
        return ""
    return item.decode(errors="replace") if isinstance(item, bytes) else str(item)


def _filled(values: Array, steps: slice) -> Array:
    if not np.isnan(values[steps]).any():
        return values
    filled = values.copy()
    filled[steps] = cells.forward_fill(cells.forward_fill(values[: steps.stop])[::-1])[::-1][steps]
    return filled
