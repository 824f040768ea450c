"""Running the simulations: every method on the same seeded replications of each setting."""

import multiprocessing
from collections import defaultdict
from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Literal, NamedTuple

import numpy as np
from tqdm import tqdm

from core.common import Array
from core.common.parallel import threads
from core.estimators import ALS, Banded, Sparse
from core.estimators.base import Estimator
from core.simulation import Simulation, simulate_banded, simulate_sparse

METHODS: dict[str, Estimator] = {
    "als": ALS(),
    "banded": Banded(),
    "banded, B first": Banded(first="b"),
    "ksc": Sparse(tuning="ksc"),
    "cv_min": Sparse(tuning="cv_min"),
    "cv_1se": Sparse(tuning="cv_1se"),
}


class Setting(NamedTuple):
    """`structure` is the two bandwidths, or the two shares of nonzero entries."""

    kind: Literal["banded", "sparse"]
    size: tuple[int, int]
    structure: tuple[float, float]
    radius: float
    steps: int

    def simulate(self, replication: int) -> Simulation:
        # Settings that differ only in length or radius share their coefficients' pattern.
        shape, seed = (self.steps, *self.size), (replication, *self.size)
        if self.kind == "sparse":
            return simulate_sparse(shape, self.structure, self.radius, seed)
        bandwidths = (int(self.structure[0]), int(self.structure[1]))
        return simulate_banded(shape, bandwidths, self.radius, seed)


class Estimates(NamedTuple):
    """The estimates and the truth, with the replication as first axis."""

    a: Array
    b: Array
    true_a: Array
    true_b: Array
    converged: Array

    def log_errors(self, of: str) -> Array:
        """The log of the Frobenius error in "A", "B" or "S", which is `B ⊗ A`."""
        if of == "S":
            error = _kron(self.b, self.a) - _kron(self.true_b, self.true_a)
        else:
            # The sign of a trace near zero is noise, so each estimate takes the truth's sign.
            signs = np.sign(np.sum(self.a * self.true_a, axis=(1, 2), keepdims=True))
            error = signs * self.a - self.true_a if of == "A" else signs * self.b - self.true_b
        return np.asarray(np.log(np.linalg.norm(error, axis=(1, 2))))

    def recovery(self) -> tuple[float, float]:
        """The share of the entries of A, and of B, that are rightly zero or rightly not."""
        a, b = (np.mean((found == 0) == (true == 0)) for found, true in self._sides())
        return float(a), float(b)

    def right_bandwidths(self) -> tuple[float, float]:
        """The percentage of replications that find the bandwidth of A, and that of B."""
        a, b = (np.mean(_bandwidths(found) == _bandwidths(true)) for found, true in self._sides())
        return 100 * float(a), 100 * float(b)

    def _sides(self) -> list[tuple[Array, Array]]:
        return [(self.a, self.true_a), (self.b, self.true_b)]


Need = tuple[Setting, str]
Results = dict[Need, Estimates]


def run(needs: Iterable[Need], replications: int, processes: int = 1) -> Results:
    """Fits each method on each setting that it is needed for, showing a progress bar."""
    plan: dict[Setting, set[str]] = defaultdict(set)
    for setting, method in needs:
        plan[setting].add(method)
    work = partial(_replicate, replications)
    results: Results = {}
    with ProcessPoolExecutor(processes, multiprocessing.get_context("spawn")) as pool:
        parts = (pool.map if processes > 1 else map)(work, plan.items())
        for part in tqdm(parts, "Simulating", len(plan), unit="setting"):
            results |= part
    return results


def _replicate(replications: int, task: tuple[Setting, set[str]]) -> Results:
    setting, methods = task
    rows = defaultdict(list)
    with threads(1):
        for replication in range(replications):
            truth = setting.simulate(replication)
            for method in methods:
                fit = METHODS[method].fit(truth.series)
                rows[method].append((fit.A_, fit.B_, truth.A, truth.B, fit.converged_))
    return {
        (setting, method): Estimates(*map(np.array, zip(*rows[method], strict=True)))
        for method in methods
    }


def _kron(b: Array, a: Array) -> Array:
    return np.array([np.kron(*pair) for pair in zip(b, a, strict=True)])


def _bandwidths(matrices: Array) -> Array:
    offsets = np.abs(np.subtract(*np.indices(matrices.shape[1:])))
    return np.asarray(((matrices != 0) * offsets).max(axis=(1, 2)))
