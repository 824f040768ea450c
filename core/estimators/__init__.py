"""Estimators of the matrix autoregression `Y_t = Σ_l A_l Y_{t-l} B_l' + E_t`.

Each method has one file and one entry in `registry`. Its class is imported on first use, so that
a process that only forecasts loads neither numba nor scikit-learn.
"""

from typing import TYPE_CHECKING, Any

from core.estimators.registry import METHODS

if TYPE_CHECKING:
    from core.estimators.als import ALS as ALS
    from core.estimators.banded import Banded as Banded
    from core.estimators.mle import MLE as MLE
    from core.estimators.projection import Projection as Projection
    from core.estimators.reduced_rank import ReducedRank as ReducedRank
    from core.estimators.sparse import Sparse as Sparse


def __getattr__(name: str) -> Any:
    for method in METHODS.values():
        if method.class_name == name:
            return method.load()
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def warm_up() -> None:
    """Compiles the estimators' kernels, or loads them from numba's cache.

    The first fit does this by itself. Call it beforehand to keep those seconds out of a timing.
    """
    from core.common.parallel import thread_count
    from core.estimators.kernels import compile_kernels

    for method in METHODS.values():
        method.load()
    compile_kernels()
    thread_count()  # Finds the BLAS libraries.
