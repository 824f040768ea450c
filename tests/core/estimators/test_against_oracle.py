import numpy as np
import pytest

from core.estimators import ALS, MLE, Banded, Projection, Sparse
from core.estimators.solvers.tuning import folds, half_splits
from tests.core.estimators import oracle
from tests.core.estimators.cases import assert_factors, one_lag, two_lags

CASES = {
    "tall": (one_lag((120, 7, 3)), (1,)),
    "wide": (one_lag((120, 4, 6), seed=1), (1,)),
    "two lags": (two_lags(), (1, 3)),
}


@pytest.fixture(scope="module", params=CASES)
def case(request):
    series, lags = CASES[request.param]
    return series, lags, oracle.als(series, lags)


def test_least_squares(case):
    series, lags, expected = case
    fit = ALS(lags=lags, tol=1e-10).fit(series)
    assert_factors(fit, expected, 1e-8)
    assert fit.rss_ == pytest.approx(np.sum(oracle.residuals(series, fit.terms_) ** 2))


def test_ridge(case):
    series, lags, (_, b) = case
    expected = oracle.iterate(series, lags, [oracle.ridge(0.2)] * 2, b)
    assert_factors(ALS(lags=lags, ridge=0.2, tol=1e-10).fit(series), expected, 1e-8)


@pytest.mark.parametrize(
    ("options", "solvers"),
    [
        ({}, [oracle.banded()] * 2),
        ({"min_bandwidth": 0, "max_bandwidth": 1}, [oracle.banded(0, 1)] * 2),
        ({"bandwidths": (2, 0)}, [oracle.banded(2, 2), oracle.banded(0, 0)]),
    ],
    ids=["bic", "range", "fixed"],
)
def test_algorithm_1(case, options, solvers):
    series, lags, (_, b) = case
    fit = Banded(lags=lags, tol=1e-10, **options).fit(series)
    assert_factors(fit, oracle.iterate(series, lags, solvers, b), 1e-8)


def test_bic_curves(case):
    series, lags, _ = case
    fit = Banded(lags=lags, tol=1e-10).fit(series)
    choice = fit.diagnostics_["bands"]["a"]
    x, y = oracle.designs(series, lags, [term.B for term in fit.terms_])
    assert choice["candidates"] == list(range(1, series.shape[1]))
    for row, curve in enumerate(choice["bic"]):
        expected = [bic for bic, _ in oracle.band_fits(x, y, row, choice["candidates"])]
        np.testing.assert_allclose(curve, expected, atol=1e-8)
        assert choice["row_bandwidths"][row] == choice["candidates"][np.argmin(expected)]
    assert fit.bandwidths_[0] == max(choice["row_bandwidths"])


def test_algorithm_2(case):
    series, lags, (_, b) = case
    fit = Sparse(lags=lags, lambdas=(0.4, 0.1), tol=1e-10).fit(series)
    expected = oracle.iterate(series, lags, [oracle.lasso(0.4), oracle.lasso(0.1)], b)
    assert 0 < np.count_nonzero(expected[0]) < expected[0].size
    assert_factors(fit, expected, 1e-8)


def first_sweep(series, lags, b, fit):
    """The designs on which each λ was chosen, with the record of its choice."""
    a = oracle.normalise(oracle.half_step(series, lags, b, oracle.lasso(fit.lambdas_[0])))
    penalties = fit.diagnostics_["penalties"]
    yield *oracle.designs(series, lags, b), penalties["a"]
    yield *oracle.designs(series.mT, lags, a), penalties["b"]


def test_ksc():
    series, lags = CASES["tall"]
    fit = Sparse(seed=3, tol=1e-10).fit(series)
    for x, y, choice in first_sweep(series, lags, oracle.als(series, lags)[1], fit):
        largest = 2 * np.abs(oracle.stack(x).T @ oracle.stack(y)).max() / len(y)
        np.testing.assert_allclose(choice["grid"], largest * np.logspace(0, -4, 100), rtol=1e-7)
        curve, chosen = np.array(choice["curve"]), choice["grid"].index(choice["value"])
        assert curve[chosen] >= 0.6 * curve.max() > curve[chosen + 1 :].max()
        for point in (0, chosen, 99):
            expected = oracle.stability(x, y, choice["grid"][point], half_splits(len(y), 3))
            assert curve[point] == pytest.approx(expected)


def test_cross_validation(case):
    series, lags, (_, b) = case
    fit = Sparse(lags=lags, tuning="cv_1se", seed=3, tol=1e-10).fit(series)
    for x, y, choice in first_sweep(series, lags, b, fit):
        curve, chosen = np.array(choice["curve"]), choice["grid"].index(choice["value"])
        least = curve.argmin()
        errors = list(oracle.held_out_errors(x, y, choice["grid"][least], folds(len(y), 3)))
        assert curve[least] == pytest.approx(np.mean(errors))
        bound = np.mean(errors) + np.std(errors, ddof=1) / np.sqrt(10)
        assert curve[chosen] <= bound < curve[:chosen].min()
    least_error = (
        Sparse(lags=lags, tuning="cv_min", seed=3).fit(series).diagnostics_["penalties"]["a"]
    )
    assert least_error["value"] == least_error["grid"][np.argmin(least_error["curve"])]


def test_maximum_likelihood():
    rng = np.random.default_rng(0)
    series = (rng.normal(size=(5, 5)) + 2 * np.eye(5)) @ one_lag((200, 5, 3)) * [1, 3, 0.5]
    a, b = oracle.mle(series)
    fit = MLE(tol=1e-10).fit(series)
    assert_factors(fit, (a[None], b[None]), 1e-7)
    assert fit.rss_ == pytest.approx(np.sum(oracle.residuals(series, fit.terms_) ** 2))


@pytest.mark.parametrize(
    ("series", "lags"), [*CASES.values(), (one_lag((300, 10, 9)), (1,))], ids=[*CASES, "large"]
)
def test_projection(series, lags):
    fit = Projection(lags=lags).fit(series)
    for term, expected in zip(fit.terms_, oracle.projection(series, lags), strict=True):
        np.testing.assert_allclose(np.kron(term.B, term.A), expected, atol=1e-9)
    assert fit.rss_ == pytest.approx(np.sum(oracle.residuals(series, fit.terms_) ** 2))


def test_projection_with_fewer_steps_than_cells_is_the_least_norm_fit():
    series = one_lag((15, 6, 4))
    series /= np.linalg.norm(series[:-1], axis=0)
    fit = Projection().fit(series)
    (expected,) = oracle.projection(series, (1,))
    np.testing.assert_allclose(np.kron(fit.B_, fit.A_), expected, atol=1e-9)
