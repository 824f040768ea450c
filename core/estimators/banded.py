"""The paper's Algorithm 1."""

from dataclasses import dataclass
from typing import Literal

from core.common import Progress, portion
from core.estimators.base import Estimator
from core.estimators.diagnostics import Bands
from core.estimators.kernels import compile_kernels
from core.estimators.solvers.bands import BandedSolver
from core.estimators.solvers.moments import Moments
from core.estimators.solvers.seriation import learn_order, link_systems
from core.estimators.solvers.sweeps import Solution, alternate
from core.estimators.warnings import order_warnings


@dataclass(kw_only=True, eq=False, repr=False)
class Banded(Estimator):
    """Least squares with A and B zero outside a band, from the unrestricted estimate.

    In every half-step, row j takes the bandwidth k with the least
    `log RSS_j(k) + τ_j(k) · log(log N) · log(max(p, N)) / N`, where `τ_j(k)` counts its
    coefficients and N its observations.

    Parameters
    ----------
    {parameters}
    bandwidths : (int, int), default None
        Fixed half-widths for every row of A and of B, in place of the choice by BIC.
    min_bandwidth : int, default None
        The smallest half-width that BIC considers. None means 1.
    max_bandwidth : int, default None
        The largest half-width that BIC considers. None means `ceil(sqrt(T − max(lags)))`. It is
        never more than p − 1.
    order : {"given", "learned"}, default None
        "learned" finds the orders of the rows and of the columns from the data, and lays the bands
        along those. A and B keep the order of the series. None means "given".

    Attributes
    ----------
    {attributes}
    bandwidths_ : (int, int)
        The largest half-width among the rows of A, and among those of B.
    row_order_, column_order_ : tuple of int
        The positions of the rows, and of the columns, in the order that the bands follow.

    Examples
    --------
    >>> from core import Banded, simulate_banded
    >>> estimator = Banded().fit(simulate_banded((400, 6, 4)).series)
    >>> estimator.bandwidths_
    (2, 1)
    """

    bandwidths: tuple[int, int] | None = None
    min_bandwidth: int | None = None
    max_bandwidth: int | None = None
    order: Literal["given", "learned"] | None = None

    def _solver(self, side: int) -> BandedSolver:
        order = (self.row_order_, self.column_order_)[side] if self.order == "learned" else None
        if self.bandwidths is not None:
            return BandedSolver(self.bandwidths[side], self.bandwidths[side], self.ridge, order)
        narrowest = self.min_bandwidth
        if narrowest is None:
            narrowest = 0 if self.max_bandwidth == 0 else 1
        return BandedSolver(narrowest, self.max_bandwidth, self.ridge, order)

    def _solve(self, moments: Moments, progress: Progress) -> Solution:
        compile_kernels(progress)
        start = self._start(moments, progress, 0.6)
        self.row_order_, self.column_order_ = (tuple(range(size)) for size in moments.shape)
        if self.order == "learned":
            progress("learning the order", 0.6)
            orders = [learn_order(system) for system in link_systems(moments)]
            self.row_order_, self.column_order_ = (order.positions for order in orders)
            self.notices_ += tuple(order_warnings(orders))
        a, b = self._solver(0), self._solver(1)
        solution = alternate(moments, (a, b), start, self._rule(), portion(progress, 0.6, 1))
        self.bandwidths_ = (max(a.row_bandwidths), max(b.row_bandwidths))
        self.diagnostics_["bands"] = Bands(a=a.choice(), b=b.choice())
        return solution
