"""The named methods. Validation, the service and the report learn of a method from here alone."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from core.estimators import cost

_SWEEPS = ("first", "stopping")
_INFERRED = (*_SWEEPS, "standard_errors")
_BANDS = ("bandwidths", "min_bandwidth", "max_bandwidth", "order")


@dataclass(frozen=True)
class Method:
    """The class `class_name` in the module `core.estimators.<name>`.

    `options` are the fields of `FitSpec` that it takes beyond those that every method does.
    `memory` estimates its peak bytes from the series' shape and the number of lags.
    """

    name: str
    class_name: str
    title: str
    options: tuple[str, ...] = _SWEEPS
    memory: Callable[[Sequence[int], int], int] = cost.least_squares_memory

    def load(self) -> Any:
        return getattr(import_module(f"core.estimators.{self.name}"), self.class_name)


METHODS = {
    method.name: method
    for method in (
        Method("als", "ALS", "Least squares", _INFERRED),
        Method("banded", "Banded", "Banded model", (*_INFERRED, *_BANDS)),
        Method(
            "sparse", "Sparse", "Sparse model", (*_INFERRED, "lambdas", "tuning"), cost.lasso_memory
        ),
        Method("mle", "MLE", "Maximum likelihood", _INFERRED, cost.likelihood_memory),
        Method("projection", "Projection", "Projection estimate", (), cost.projection_memory),
        Method("reduced_rank", "ReducedRank", "Reduced-rank model", (*_SWEEPS, "ranks")),
    )
}
