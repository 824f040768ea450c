import json

import numpy as np
import pytest

from core.common import InputError
from core.estimators import ALS, MLE, Banded, Sparse
from tests.core.estimators import oracle
from tests.core.estimators.cases import ESTIMATORS, assert_factors, factors, notice, one_lag

SERIES = one_lag((60, 5, 4))


def changed(index, value):
    series = SERIES.copy()
    series[index] = value
    return series


def noiseless(a, b):
    series = SERIES.copy()
    for t in range(1, len(series)):
        series[t] = a @ series[t - 1] @ b.T
    return series


def rotation(size, angle):
    matrix = np.eye(size)
    for i in range(0, size - 1, 2):
        cosine, sine = np.cos(angle + i), np.sin(angle + i)
        matrix[i : i + 2, i : i + 2] = [[cosine, -sine], [sine, cosine]]
    return matrix


AWKWARD = {
    "zeros": np.zeros_like(SERIES),
    "constant": np.full_like(SERIES, 3.0),
    "constant rows": changed(np.s_[:, 1:3], 2.0),
    "empty column": changed(np.s_[:, :, 1], 0.0),
    "duplicates": SERIES[:, [0, 1, 1, 2]][:, :, [0, 0, 0, 1]],
    "a row of totals": np.concatenate([SERIES, SERIES.sum(axis=1, keepdims=True)], axis=1),
    "one row": SERIES[:, :1],
    "one column": SERIES[:, :, :1],
    "one cell": SERIES[:, :1, :1],
    "far from zero": SERIES + 1e12,
    "rows far apart": SERIES * np.logspace(-12, 12, 5)[:, None],
    "rows beyond reach": SERIES * np.logspace(-300, 99, 5)[:, None],
    "outlier": changed((5, 1, 1), 1e15),
    "one spike": changed(np.s_[:-1], 0.0),
    "fewer steps than rows": one_lag((7, 30, 2)),
    "exact": noiseless(rotation(5, 0.3), rotation(4, 1.0)),
    "doubling": 2.0 ** np.arange(60)[:, None, None] * SERIES[0],
}


@pytest.mark.parametrize("lags", [(1,), (1, 2)])
@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("name", AWKWARD)
@pytest.mark.slow
def test_awkward_series_give_finite_fits(name, estimator, lags):
    series = AWKWARD[name]
    fit = estimator(lags=lags, max_iter=40).fit(series)
    assert all(np.isfinite(side).all() for side in factors(fit))
    assert np.isfinite(fit.predict(series)).all()
    json.dumps([fit.diagnostics_, fit.rss_], allow_nan=False)
    rss, squares = np.sum(oracle.residuals(series, fit.terms_) ** 2), np.sum(series**2)
    assert fit.rss_ == pytest.approx(rss, rel=1e-9, abs=1e-6 * squares)
    if estimator in (ALS, Banded, Sparse):
        assert rss <= squares


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_empty_and_duplicated_rows_are_named(estimator):
    series = changed(np.s_[:, :, 2], 0.0)[:, [0, 1, 2, 1, 4]]
    singular = notice(estimator().fit(series), "singular")
    assert (singular.rows, singular.columns) == ((1, 3), (2,))


@pytest.mark.parametrize("estimator", [ALS, MLE])
def test_an_empty_row_leaves_the_others_as_they_were(estimator):
    padded = np.concatenate([SERIES, np.zeros((60, 1, 4))], axis=1)
    a, b = factors(estimator(tol=1e-10).fit(SERIES))
    fit = estimator(tol=1e-10).fit(padded)
    np.testing.assert_allclose(fit.A_, np.pad(a[0], (0, 1)), atol=1e-8)
    np.testing.assert_allclose(fit.B_, b[0], atol=1e-8)


def test_rows_on_scales_far_apart_are_not_taken_for_empty():
    fit = Banded().fit(AWKWARD["rows far apart"])
    assert (fit.converged_, fit.notices_) == (True, ())
    assert fit.A_.diagonal().all()


def test_an_exact_fit_takes_the_narrowest_exact_band():
    a, b = rotation(5, 0.3), rotation(4, 1.0)
    fit = Banded(min_bandwidth=0, tol=1e-10).fit(noiseless(a, b))
    assert fit.diagnostics_["bands"]["a"]["row_bandwidths"] == [1, 1, 1, 1, 0]
    np.testing.assert_allclose(np.kron(fit.B_, fit.A_), np.kron(b, a), atol=1e-8)


def test_one_cell_is_an_ordinary_autoregression():
    x = SERIES[:, 0, 0]
    fit = Banded().fit(x[:, None, None])
    assert_factors(
        fit, (np.ones((1, 1, 1)), np.full((1, 1, 1), x[1:] @ x[:-1] / (x[:-1] @ x[:-1]))), 1e-12
    )
    assert fit.bandwidths_ == (0, 0)


def test_a_series_that_the_identity_start_cannot_see():
    series = np.tile(np.eye(2), (10, 1))[:, None]
    np.testing.assert_allclose(ALS().fit(series).predict(series), series[-2], atol=1e-12)


@pytest.mark.parametrize("lambdas", [(1e3, 0), (0, 1e3), (1e308, 1e308)])
def test_a_large_penalty_gives_the_zero_model(lambdas):
    fit = Sparse(lambdas=lambdas).fit(SERIES)
    assert not fit.A_.any()
    assert not fit.B_.any()
    assert [found.code for found in fit.notices_] == ["zero_model"]


def test_a_lag_that_the_penalty_removes_is_named():
    fit = Sparse(lags=(1, 7), lambdas=(1.0, 0.4)).fit(one_lag((400, 5, 4)))
    assert [found.code for found in fit.notices_] == ["zero_term"]
    assert notice(fit, "zero_term").message.endswith(": 7.")


def test_more_coefficients_than_observations_is_reported():
    assert notice(ALS(max_iter=5).fit(SERIES[:3]), "too_few_observations")


@pytest.mark.parametrize(
    ("estimator", "series", "reason"),
    [
        (ALS(), SERIES[0], r"shaped \(time, rows, columns\), not \(5, 4\)"),
        (ALS(), SERIES[:, :0], "shaped"),
        (ALS(), [[[1.0]], [[1.0, 2.0]]], "regular array of numbers"),
        (ALS(), SERIES * 1j, "regular array of numbers"),
        (ALS(), changed((7, 2, 3), np.nan), "time step 7, row 2, column 3 is nan"),
        (ALS(), changed((7, 2, 3), -np.inf), "is -inf"),
        (ALS(), SERIES * 1e200, "Change the units"),
        (ALS(), SERIES * 1e-200, "Change the units"),
        (ALS(), SERIES[:2], "At least 3 time steps are needed, but there are 2"),
        (ALS(lags=(1, 59)), SERIES, "At least 61"),
        (Sparse(), SERIES[:4], "At least 5"),
        (Sparse(tuning="cv_min"), SERIES[:10], "At least 11"),
        (ALS(lags=()), SERIES, "one or more different lags"),
        (ALS(lags=(1, 1)), SERIES, "one or more different lags"),
        (ALS(lags=2), SERIES, "one or more different lags"),
        (ALS(lags=(0,)), SERIES, "Each lag must be a whole number of at least 1"),
        (ALS(tol=0), SERIES, "tol"),
        (ALS(max_iter=0.5), SERIES, "max_iter"),
        (ALS(ridge=float("nan")), SERIES, "ridge"),
        (ALS(first="c"), SERIES, "first must be one of a, b"),
        (ALS(stopping="never"), SERIES, "stopping"),
        (Banded(bandwidths=2), SERIES, "must be a pair"),
        (Banded(bandwidths=(1, -1)), SERIES, "Each of bandwidths"),
        (Banded(bandwidths=(1, 1), max_bandwidth=2), SERIES, "not both"),
        (Banded(min_bandwidth=3, max_bandwidth=2), SERIES, "max_bandwidth .* at least 3"),
        (Sparse(lambdas=(1, float("inf"))), SERIES, "Each of lambdas"),
        (Sparse(lambdas=(1, 1), tuning="ksc"), SERIES, "not both"),
        (Sparse(tuning="aic"), SERIES, "ksc, cv_min, cv_1se"),
        (Sparse(seed=-1), SERIES, "seed"),
    ],
)
def test_what_cannot_be_fitted_is_refused_with_its_reason(estimator, series, reason):
    with pytest.raises(InputError, match=reason):
        estimator.fit(series)


def test_a_history_must_match_the_fit():
    fit = ALS(lags=(1, 2)).fit(SERIES)
    with pytest.raises(InputError, match=r"must be \(5, 4\), not \(4, 5\)"):
        fit.predict(SERIES.mT)
    with pytest.raises(InputError, match="At least 2"):
        fit.predict(SERIES[:1])
