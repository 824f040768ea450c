"""Matrix autoregression: arrays in, arrays out.

`fit` takes a series shaped (T, p1, p2) to a `Model` that forecasts; `backtest` scores methods.
The names in `__all__` are the public ones. Those that fit are imported on first use, so that a
process that only forecasts loads neither numba nor scikit-learn.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from core.base import InputError, Notice, OwnLag, Progress, Term
from core.model import Forecast, Interval, Model
from core.plan import Backtest, BacktestPlan
from core.preprocess import Preprocess
from core.results import Diagnostics, Fit, Summary
from core.runtime import threads, warm_up
from core.scores import HorizonScore, Score
from core.simulate import Simulation, simulate_banded, simulate_sparse
from core.spec import FitSpec

if TYPE_CHECKING:
    from core.backtesting import backtest
    from core.estimators import ALS, MLE, Banded, Projection, Sparse
    from core.fitting import fit

__all__ = [
    "ALS",
    "MLE",
    "Backtest",
    "BacktestPlan",
    "Banded",
    "Diagnostics",
    "Fit",
    "FitSpec",
    "Forecast",
    "HorizonScore",
    "InputError",
    "Interval",
    "Model",
    "Notice",
    "OwnLag",
    "Preprocess",
    "Progress",
    "Projection",
    "Score",
    "Simulation",
    "Sparse",
    "Summary",
    "Term",
    "backtest",
    "fit",
    "simulate_banded",
    "simulate_sparse",
    "threads",
    "warm_up",
]

_HOMES = {"backtest": "core.backtesting", "fit": "core.fitting"}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'core' has no attribute {name!r}")
    return getattr(import_module(_HOMES.get(name, "core.estimators")), name)
