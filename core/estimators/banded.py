"""The paper's Algorithm 1."""

from dataclasses import dataclass

from core.common import Progress, portion
from core.estimators.base import Estimator
from core.estimators.diagnostics import Bands
from core.estimators.kernels import compile_kernels
from core.estimators.solvers.bands import BandedSolver
from core.estimators.solvers.moments import Moments
from core.estimators.solvers.sweeps import Solution, alternate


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

    Attributes
    ----------
    {attributes}
    bandwidths_ : (int, int)
        The largest half-width among the rows of A, and among those of B.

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

    def _solver(self, side: int) -> BandedSolver:
        if self.bandwidths is not None:
            return BandedSolver(self.bandwidths[side], self.bandwidths[side], self.ridge)
        narrowest = self.min_bandwidth
        if narrowest is None:
            narrowest = 0 if self.max_bandwidth == 0 else 1
        return BandedSolver(narrowest, self.max_bandwidth, self.ridge)

    def _solve(self, moments: Moments, progress: Progress) -> Solution:
        compile_kernels(progress)
        start = self._start(moments, progress, 0.6)
        a, b = self._solver(0), self._solver(1)
        solution = alternate(moments, (a, b), start, self._rule(), portion(progress, 0.6, 1))
        self.bandwidths_ = (max(a.row_bandwidths), max(b.row_bandwidths))
        self.diagnostics_["bands"] = Bands(a=a.choice(), b=b.choice())
        return solution
