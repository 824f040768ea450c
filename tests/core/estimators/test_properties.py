import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import TypeAdapter
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

from core.estimators import ALS, MLE, Banded, Projection, Sparse
from core.estimators.diagnostics import EstimatorDiagnostics
from core.estimators.solvers.bands import BandedSolver
from core.estimators.solvers.sweeps import kronecker_distance
from core.estimators.solvers.system import Factors, System
from tests.core.estimators.cases import (
    ESTIMATORS,
    assert_factors,
    factors,
    notice,
    one_lag,
    two_lags,
)

SERIES = st.builds(
    one_lag, st.tuples(st.just(200), st.integers(2, 7), st.integers(2, 7)), st.integers(0, 999)
)


def product(fit):
    return np.kron(fit.B_, fit.A_)


@pytest.mark.parametrize("estimator", ESTIMATORS)
@settings(max_examples=10)
@given(series=SERIES, exponent=st.sampled_from([-90, -12, -1, 3, 12, 90]))
def test_the_units_of_the_series_do_not_matter(estimator, series, exponent):
    plain, scaled = (estimator(tol=1e-9).fit(series * unit) for unit in (1, 10.0**exponent))
    assert_factors(scaled, factors(plain), 1e-7)
    assert scaled.rss_ / 100.0**exponent == pytest.approx(plain.rss_)


@pytest.mark.parametrize("estimator", [ALS, Banded, MLE, Projection])
@settings(max_examples=10)
@given(series=SERIES)
def test_transposing_the_series_swaps_a_and_b(estimator, series):
    fit = estimator(tol=1e-9).fit(series)
    swapped = estimator(tol=1e-9, first="b").fit(series.mT)
    np.testing.assert_allclose(np.kron(swapped.A_, swapped.B_), product(fit), atol=1e-7)


@settings(max_examples=10)
@given(series=SERIES)
def test_a_sparse_fit_is_optimal_on_both_sides_and_so_is_its_transpose(series):
    for data in (series, series.mT):
        fit = Sparse(lambdas=(0.05, 0.02), tol=1e-10).fit(data)
        a, b, past, present = fit.A_, fit.B_, data[:-1], data[1:]
        gradient_b = 2 * ((present - a @ past @ b.T).mT @ a @ past).mean(axis=0)
        # The step for A is optimal before A is normalised, at the norm that its objective picks.
        fitted = a @ past @ b.T
        norm = (np.vdot(present, fitted) - 0.05 * np.abs(a).sum() * len(past) / 2) / np.vdot(
            fitted, fitted
        )
        gradient_a = 2 * ((present - norm * fitted) @ b @ past.mT).mean(axis=0)
        for gradient, matrix, penalty in ((gradient_a, a, 0.05), (gradient_b, b, 0.02)):
            assert np.abs(gradient).max() <= penalty + 1e-8
            expected = penalty * np.sign(matrix[matrix != 0])
            np.testing.assert_allclose(gradient[matrix != 0], expected, atol=1e-8)


def test_maximum_likelihood_follows_rows_and_columns_to_any_scale():
    series, rows, columns = one_lag(), np.logspace(-6, 6, 6), np.logspace(3, -3, 4)
    plain, scaled = MLE(tol=1e-9).fit(series), MLE().fit(series * rows[:, None] * columns)
    forecast = scaled.predict(series * rows[:, None] * columns) / rows[:, None] / columns
    np.testing.assert_allclose(forecast, plain.predict(series), atol=1e-5)


@pytest.mark.parametrize("estimator", [ALS(), Banded(), Sparse(lambdas=(0.3, 0.1)), MLE()])
@pytest.mark.parametrize("option", [{"first": "b"}, {"stopping": "kronecker"}])
def test_the_order_and_the_stopping_rule_leave_the_fixed_point_alone(estimator, option):
    usual, other = (clone(estimator).set_params(**o).fit(one_lag()) for o in ({}, option))
    assert (
        other.diagnostics_["convergence"]["changes"] != usual.diagnostics_["convergence"]["changes"]
    )
    assert_factors(other, factors(usual), 1e-5)


@pytest.mark.parametrize("step", [1.0, 1e-9])
def test_the_kronecker_distance_is_that_of_the_products(step):
    rng = np.random.default_rng(0)
    old = Factors(rng.normal(size=(1, 4, 4)), rng.normal(size=(1, 3, 3)))
    new = Factors(*(side + step * rng.normal(size=side.shape) for side in old))
    expected = np.linalg.norm(np.kron(new.b[0], new.a[0]) - np.kron(old.b[0], old.a[0]))
    assert kronecker_distance(new, old) == pytest.approx(expected, rel=1e-5, abs=0)


@pytest.mark.parametrize("tuning", ["ksc", "cv_min", "cv_1se"])
@pytest.mark.parametrize("options", [{}, {"first": "b"}, {"lags": (1, 3), "ridge": 0.01}])
def test_stored_penalties_reproduce_the_fit(tuning, options):
    tuned = Sparse(tuning=tuning, **options).fit(two_lags())
    stored = json.loads(json.dumps(tuned.lambdas_))
    assert tuned.B_.any()
    assert_factors(Sparse(lambdas=stored, **options).fit(two_lags()), factors(tuned), 0)


def test_the_seed_alone_draws_the_splits():
    curves = [Sparse(seed=s).fit(one_lag()).diagnostics_["penalties"] for s in (1, 1, 2**70)]
    assert curves[0] == curves[1] != curves[2]


def test_a_cycle_of_bandwidths_is_frozen_on_its_best_pattern():
    def system(far, squares):
        cross = 10 * np.eye(3) + far * np.eye(3, k=2)
        return System(np.eye(3), cross, np.full(3, squares), steps=100, width=1)

    narrow, wide = system(0.0, 400.0), system(10.0, 250.0)
    solver = BandedSolver()
    patterns = []
    for step in [narrow, wide] * 4:
        solver(step)
        patterns.append(solver.row_bandwidths[0])
    assert patterns == [1, 2, 1, 2, 2, 2, 2, 2]
    assert solver.choice()["frozen"]


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_what_every_fit_gives(estimator):
    series, told = two_lags(), []
    original = series.copy()
    fit = estimator(lags=[3, 1])
    with pytest.raises(NotFittedError):
        fit.predict(series)
    assert fit.fit(series, lambda stage, fraction: told.append(fraction)) is fit

    np.testing.assert_array_equal(series, original)
    assert clone(fit).get_params() == fit.get_params()
    assert told == sorted(told)
    assert (told[0] >= 0, told[-1]) == (True, pytest.approx(1))
    assert (fit.converged_, fit.notices_) == (True, ())
    one, three = fit.terms_
    assert (one.lag, three.lag) == (1, 3)
    for term in fit.terms_:
        assert np.linalg.norm(term.A) == pytest.approx(1)
        assert np.trace(term.A) >= 0
    expected = fit.A_ @ series[-1] @ fit.B_.T + three.A @ series[-3] @ three.B.T
    np.testing.assert_allclose(fit.predict(series[-3:]), expected)
    stored = json.dumps(fit.diagnostics_, allow_nan=False)
    assert TypeAdapter(EstimatorDiagnostics).validate_json(stored, strict=True) == fit.diagnostics_
    assert len(fit.diagnostics_["convergence"]["changes"]) == fit.n_iter_


@pytest.mark.parametrize("estimator", [ALS, Banded, Sparse, MLE])
def test_reaching_max_iter_is_reported(estimator):
    fit = estimator(max_iter=2).fit(one_lag())
    assert (fit.n_iter_, fit.converged_) == (2, False)
    assert "Raise max_iter" in notice(fit, "not_converged").message
