import numpy as np

from core.estimators import ALS, MLE, Banded, Projection, ReducedRank, Sparse
from core.simulation import simulate_banded

ESTIMATORS = [ALS, Banded, Sparse, MLE, Projection, ReducedRank]


def one_lag(shape=(150, 6, 4), seed=0):
    return simulate_banded(shape, radius=0.8, seed=seed).series


def two_lags(shape=(300, 5, 3), seed=0):
    """A series with clear terms at lags 1 and 3."""
    rng = np.random.default_rng(seed)
    series = rng.standard_normal(shape)
    a1, b1, a3, b3 = (
        0.55 * np.eye(p) + np.diag(rng.uniform(-0.3, 0.3, p - 1), side)
        for side in (1, -1)
        for p in shape[1:]
    )
    for t in range(3, len(series)):
        series[t] += a1 @ series[t - 1] @ b1.T - a3 @ series[t - 3] @ b3.T
    return series


def factors(fit):
    return np.array([term.A for term in fit.terms_]), np.array([term.B for term in fit.terms_])


def assert_factors(fit, expected, atol):
    for found, wanted in zip(factors(fit), expected, strict=True):
        np.testing.assert_allclose(found, wanted, rtol=0, atol=atol)
        np.testing.assert_array_equal(found == 0, wanted == 0)


def notice(fit, code):
    return next((found for found in fit.notices_ if found.code == code), None)
