"""Matrix autoregression: arrays in, arrays out.

`fit` takes a series shaped (T, p1, p2) to a `Model` that forecasts; `backtest` scores methods,
and `monitor` a model on the steps since its training.
The names in `__all__` are the public ones. Those that fit are imported on first use, so that a
process that only forecasts loads neither numba nor scikit-learn.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from core.common import InputError, Notice, OwnLag, Progress, Term
from core.common.findings import Finding
from core.common.parallel import threads
from core.estimators import warm_up
from core.estimators.registry import METHODS
from core.inference.results import StandardErrors
from core.model.covariate_effects import CovariateEffect
from core.model.fitted import Model
from core.model.forecast import Forecast, Interval, Quantile
from core.monitoring.monitor import Anomaly, Monitoring, monitor
from core.monitoring.performance import CellPerformance, Performance
from core.preprocessing.effects.calendar import Calendar
from core.preprocessing.effects.covariates import Covariate, MissingCovariateError
from core.preprocessing.options import Bounds, Exclusion
from core.preprocessing.transform import Preprocess
from core.schemas.backtest import Backtest, BacktestPlan, HorizonScore, Score
from core.schemas.results import Diagnostics, Fit, Summary
from core.schemas.spec import FitSpec
from core.simulation import Simulation, simulate_banded, simulate_sparse

if TYPE_CHECKING:
    from core.backtesting import backtest
    from core.estimators import ALS as ALS
    from core.estimators import MLE as MLE
    from core.estimators import Banded as Banded
    from core.estimators import Projection as Projection
    from core.estimators import ReducedRank as ReducedRank
    from core.estimators import Sparse as Sparse
    from core.fitting import fit

__all__ = [
    "Anomaly",
    "Backtest",
    "BacktestPlan",
    "Bounds",
    "Calendar",
    "CellPerformance",
    "Covariate",
    "CovariateEffect",
    "Diagnostics",
    "Exclusion",
    "Finding",
    "Fit",
    "FitSpec",
    "Forecast",
    "HorizonScore",
    "InputError",
    "Interval",
    "MissingCovariateError",
    "Model",
    "Monitoring",
    "Notice",
    "OwnLag",
    "Performance",
    "Preprocess",
    "Progress",
    "Quantile",
    "Score",
    "Simulation",
    "StandardErrors",
    "Summary",
    "Term",
    "backtest",
    "fit",
    "monitor",
    "simulate_banded",
    "simulate_sparse",
    "threads",
    "warm_up",
]
__all__ += [method.class_name for method in METHODS.values()]

_ENTRY_POINTS = {"backtest": "core.backtesting", "fit": "core.fitting"}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'core' has no attribute {name!r}")
    return getattr(import_module(_ENTRY_POINTS.get(name, "core.estimators")), name)


def __dir__() -> list[str]:
    return sorted(__all__)
