"""The paper's Algorithm 1."""

from dataclasses import dataclass

from core.base import InputError, Progress, portion
from core.diagnostics import Bands
from core.estimators import checks
from core.estimators.bands import BandedSolver
from core.estimators.base import Estimator
from core.estimators.kernels import compile_kernels
from core.estimators.moments import Moments
from core.estimators.sweeps import Solution, alternate


@dataclass(kw_only=True, eq=False, repr=False)
class Banded(Estimator):
    """Least squares with A and B zero outside a band, from the unrestricted estimate.

    In every half-step, row j takes the bandwidth k with the least
    `log RSS_j(k) + τ_j(k) · log(log N) · log(max(p, N)) / N`, where `τ_j(k)` counts its
    coefficients and N its observations.

    Parameters, beyond those of `Estimator`
    ----------
    bandwidths : fixed bandwidths (a, b) for every row, instead of BIC.
    min_bandwidth, max_bandwidth : the range that BIC searches; by default 1 to `⌈√n⌉`.

    Attributes, beyond those of `Estimator`
    ----------
    bandwidths_ : the largest row bandwidth of A and of B, at most p − 1.
    """

    bandwidths: tuple[int, int] | None = None
    min_bandwidth: int | None = None
    max_bandwidth: int | None = None

    def _check_parameters(self) -> None:
        super()._check_parameters()
        if self.min_bandwidth is not None:
            checks.check_number("min_bandwidth", self.min_bandwidth, 0, whole=True)
        if self.max_bandwidth is not None:
            checks.check_number("max_bandwidth", self.max_bandwidth, self.min_bandwidth or 0, True)
        if self.bandwidths is not None:
            checks.check_pair("bandwidths", self.bandwidths, whole=True)
            if (self.min_bandwidth, self.max_bandwidth) != (None, None):
                raise InputError("Give either bandwidths or a range for BIC to search, not both.")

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
