"""What an estimator records about a fit. Every value is ready for JSON and finite.

The keys are the same for every method and any number of lags; a part that does not apply is None.
"""

from typing import Literal, NotRequired

# pydantic, which publishes these types, refuses `typing.TypedDict` before Python 3.12.
from typing_extensions import TypedDict

Tuning = Literal["ksc", "cv_min", "cv_1se"]


class Convergence(TypedDict):
    """How far each sweep moved the estimate, as the stopping rule measures it."""

    changes: list[float]
    tol: float
    start_sweeps: int
    """Sweeps spent before these on the least-squares start, or on starts that were not kept."""


class BandChoice(TypedDict):
    """The bandwidth of each row of one matrix, and the BIC that chose it."""

    row_bandwidths: list[int]
    candidates: list[int]
    """The bandwidths that were compared; empty when the bandwidth was given."""
    bic: list[list[float]]
    """For each row, its BIC at each candidate in the last sweep."""
    frozen: bool
    """The choice went round in a cycle, so the best pattern of the cycle was held."""
    order: NotRequired[list[int] | None]
    """The positions of the rows in the learned order; None when the order was given."""


class Bands(TypedDict):
    """The bands of A and of B."""

    a: BandChoice
    b: BandChoice


class PenaltyChoice(TypedDict):
    """The λ of one matrix, and the curve that chose it."""

    value: float
    tuning: Tuning | None
    """None when λ was given; the lists are then empty."""
    grid: list[float]
    """The values of λ that were tried, largest first."""
    curve: list[float]
    """At each of them, the mean kappa (`ksc`) or the cross-validated mean squared error."""
    standard_errors: list[float]
    """The standard error of the curve over the splits or folds."""
    cut_short: bool
    """The matrix is large, and the smallest values of the grid were not tried."""


class Penalties(TypedDict):
    """The penalties on A and on B."""

    a: PenaltyChoice
    b: PenaltyChoice


class RankChoice(TypedDict):
    """The rank of one matrix, and the BIC that chose it."""

    value: int
    bic: list[float]
    """At each rank from 1; empty when the rank was given."""


class Ranks(TypedDict):
    """The ranks of A and of B."""

    a: RankChoice
    b: RankChoice


class EstimatorDiagnostics(TypedDict):
    """The record of one fit."""

    convergence: Convergence
    bands: Bands | None
    penalties: Penalties | None
    ranks: NotRequired[Ranks | None]
