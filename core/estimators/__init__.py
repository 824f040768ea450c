"""Estimators of the matrix autoregression `Y_t = Σ_l A_l Y_{t-l} B_l' + E_t`.

All stand on one half-step. `moments` reduces the data to a `System` for one side, a solver
(`dense`, `bands`, `lasso`) turns that into coefficients, and `sweeps` alternates between the sides.
"""

from core.estimators.als import ALS
from core.estimators.banded import Banded
from core.estimators.base import Estimator
from core.estimators.mle import MLE
from core.estimators.projection import Projection
from core.estimators.sparse import Sparse

__all__ = ["ALS", "MLE", "Banded", "Estimator", "Projection", "Sparse"]
