"""The paper's five tables of simulations. Each cell is our figure, then the paper's in brackets."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from benchmarks import units
from benchmarks.paper import published
from benchmarks.paper.study import Need, Results, Setting

Size = tuple[int, int]

DENSITIES = (0.3, 0.3)
# The paper does not give the length of the series behind its first table.
_START_ORDER_STEPS = 400


def beside(ours: Sequence[float], theirs: Sequence[float], digits: int = 2) -> list[str]:
    return [f"{a:.{digits}f} ({b:.{digits}f})" for a, b in zip(ours, theirs, strict=True)]


def by_size(size: Size) -> str:
    return f"{size[0]} × {size[1]}"


def banded(size: Size, steps: int, bandwidths: Size = (2, 1), radius: float = 0.5) -> Setting:
    return Setting("banded", size, bandwidths, radius, steps)


def sparse(size: Size, steps: int, radius: float = 0.9) -> Setting:
    return Setting("sparse", size, DENSITIES, radius, steps)


class Errors(NamedTuple):
    """A table of one method's errors and those of least squares, as the series grows."""

    method: str
    setting: Callable[..., Setting]
    steps: Sequence[int]
    figures: Mapping[tuple[str, Size, float], Sequence[float]]

    def needs(self) -> Iterator[Need]:
        for _, size, radius in self.figures:
            yield from self._row(size, radius)

    def _row(self, size: Size, radius: float) -> list[Need]:
        settings = [self.setting(size, steps, radius=radius) for steps in self.steps]
        return [(setting, method) for method in (self.method, "als") for setting in settings]

    def means(self, results: Results, of: str, size: Size, radius: float) -> list[float]:
        """The method's mean log error at each length, and then that of least squares."""
        return [float(results[need].log_errors(of).mean()) for need in self._row(size, radius)]

    def table(self, results: Results) -> str:
        columns = [f"`{method}` {steps}" for method in (self.method, "als") for steps in self.steps]
        rows = [
            [of, by_size(size), radius, *beside(self.means(results, of, size, radius), theirs)]
            for (of, size, radius), theirs in self.figures.items()
        ]
        return units.table(["error in", "size", "ρ", *columns], rows)


BANDED_ERRORS = Errors("banded", banded, published.BANDED_STEPS, published.BANDED_ERRORS)
SPARSE_ERRORS = Errors("ksc", sparse, published.SPARSE_STEPS, published.SPARSE_ERRORS)


def needs() -> Iterator[Need]:
    for size in published.START_ORDER:
        for method in ("banded", "banded, B first"):
            yield banded(size, _START_ORDER_STEPS), method
    yield from bandwidth_needs()
    yield from BANDED_ERRORS.needs()
    for size, steps in published.RECOVERY:
        for method in ("als", *published.RECOVERY_RULES):
            yield sparse(size, steps), method
    yield from SPARSE_ERRORS.needs()


def bandwidth_needs() -> Iterator[Need]:
    for bandwidths, size in published.BANDWIDTHS:
        for steps in published.BANDWIDTH_STEPS:
            yield banded(size, steps, bandwidths), "banded"


def start_order(results: Results) -> str:
    rows = []
    for size, theirs in published.START_ORDER.items():
        setting = banded(size, _START_ORDER_STEPS)
        one, other = results[setting, "banded"], results[setting, "banded, B first"]
        ours = []
        for difference in (one.a - other.a, one.b - other.b):
            logs = np.log10(np.maximum(np.linalg.norm(difference, axis=(1, 2)), 1e-16))
            ours += [logs.mean(), np.median(logs), logs.max()]
        rows.append([by_size(size), *beside(ours, theirs)])
    columns = [f"{side}, {of}" for side in "AB" for of in ("mean", "median", "maximum")]
    return units.table(["size", *columns], rows)


def bandwidths(results: Results) -> str:
    rows = []
    for (true, size), theirs in published.BANDWIDTHS.items():
        found = [
            results[banded(size, steps, true), "banded"] for steps in published.BANDWIDTH_STEPS
        ]
        ours = [share for estimates in found for share in estimates.right_bandwidths()]
        rows.append([true, by_size(size), *beside(ours, theirs, 0)])
    columns = [f"{side}, {steps}" for steps in published.BANDWIDTH_STEPS for side in "AB"]
    return units.table(["bandwidths", "size", *columns], rows)


def recovery(results: Results) -> str:
    rows = []
    for (size, steps), theirs in published.RECOVERY.items():
        ours = [results[sparse(size, steps), "als"].log_errors("S").mean()]
        for rule in published.RECOVERY_RULES:
            estimates = results[sparse(size, steps), rule]
            ours += [*estimates.recovery(), estimates.log_errors("S").mean()]
        rows.append([by_size(size), steps, *beside(ours, theirs)])
    columns = [f"`{rule}` {of}" for rule in published.RECOVERY_RULES for of in ("A", "B", "error")]
    return units.table(["size", "T", "`als` error", *columns], rows)
