"""A dataset's covariates, and their effects in a model."""

from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import PlainSerializer, PlainValidator

from kroncast_client._results.base import (
    Array,
    Mask,
    Result,
    Time,
    Times,
    format_repr,
    format_span,
    import_optional,
)

if TYPE_CHECKING:
    import pandas


def _numbers_or_text(nested: Any) -> NDArray[Any]:
    items = np.array(nested, dtype=object)
    return items if any(isinstance(item, str) for item in items.flat) else items.astype(np.float64)


_AS_LISTS = PlainSerializer(lambda array: array.tolist(), when_used="json")
_Values = Annotated[NDArray[Any], PlainValidator(_numbers_or_text), _AS_LISTS]


class Covariate(Result):
    """One of a dataset's covariates, without its values.

    Attributes
    ----------
    name : str
        The name that fits and scenarios know it by.
    end : datetime, int, float or str
        The last time at which it has a value.
    steps_ahead : int
        Number of steps from the dataset's last to `end`: how far it lets a model forecast.
    by_row, by_column : bool
        Whether it differs from row to row, and from column to column.
    categories : list of str or None
        None for numbers and flags.
    """

    name: str
    end: Time
    steps_ahead: int
    by_row: bool
    by_column: bool
    categories: list[str] | None

    def __repr__(self) -> str:
        return format_repr(f"Covariate {self.name!r}", f"until {format_span(self.end, self.end)}")


class Covariates(Result):
    """The values of a dataset's covariates, from its first step on.

    Attributes
    ----------
    covariates : dict of str to ndarray of shape (steps, p1 or 1, p2 or 1)
        Numbers with NaN, or text with None, where a value is missing.
    times : list of length steps
        They run to the last step that any covariate reaches. See `Series.times`.
    rows, columns : list of str, of length p1 and p2
        The row and column labels.
    """

    covariates: dict[str, _Values]
    times: Times
    rows: list[str]
    columns: list[str]

    def to_pandas(self) -> "pandas.DataFrame":
        """Convert to a long data frame.

        Returns
        -------
        pandas.DataFrame of shape (steps * p1 * p2, covariates)
            A column for each covariate, indexed by time, row and column.

        Raises
        ------
        ImportError
            If pandas is not installed.
        """
        pandas, levels = import_optional("pandas"), [self.times, self.rows, self.columns]
        index = pandas.MultiIndex.from_product(levels, names=["time", "row", "column"])
        shape = len(self.times), len(self.rows), len(self.columns)
        whole = {name: np.broadcast_to(a, shape).ravel() for name, a in self.covariates.items()}
        return pandas.DataFrame(whole, index)

    def __repr__(self) -> str:
        return format_repr("Covariates", *self.covariates, f"{len(self.times):,} steps")


class CovariateEffect(Result):
    """How each cell moves with a covariate. These are associations, not proof of cause.

    Attributes
    ----------
    name : str
        The covariate.
    multiplicative : ndarray of bool, shaped (p1, p2)
        Where effects are changes in the log of the value. Elsewhere they are in its units.
    slope : ndarray of shape (p1, p2) or None
        For a number, the effect of one unit more at the same step, near its mean. For a flag,
        the effect of its being on.
    elasticity : ndarray of shape (p1, p2) or None
        For a number that is always positive, the percent change for 1% more of it.
    overall_slope : ndarray of shape (p1, p2) or None
        The `slope` when the covariate rises in every cell and stays there.
    categories : dict of str to ndarray of shape (p1, p2), or None
        For text, the effect of each category beside the commonest.
    curved : bool
        Whether the slope changes along the covariate's range, beyond what logs allow for.
    """

    name: str
    multiplicative: Mask
    slope: Array | None
    elasticity: Array | None
    overall_slope: Array | None
    categories: dict[str, Array] | None
    curved: bool

    def __repr__(self) -> str:
        measures = {"elasticity": self.elasticity, "slope": self.slope}
        medians = (f"median {n} {np.median(a):.3g}" for n, a in measures.items() if a is not None)
        return format_repr(f"CovariateEffect {self.name!r}", *medians, *(self.categories or ()))
