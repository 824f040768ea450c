import json

import numpy as np
import pytest

from core.estimators import ALS, MLE, Banded, Sparse
from tests.core.estimators.cases import assert_factors, notice


@pytest.fixture(scope="module")
def wind(real_series):
    return real_series("wind")


def held_out_mse(fit, wind):
    return np.mean([(fit.predict(wind[:t]) - wind[t]) ** 2 for t in range(400, 480)])


def radius(fit):
    return np.abs(np.linalg.eigvals(fit.A_)).max() * np.abs(np.linalg.eigvals(fit.B_)).max()


@pytest.mark.parametrize("name", ["wind", "oecd"])
@pytest.mark.parametrize("estimator", [ALS, MLE])
def test_estimates_equal_those_of_tensorts(real_data, real_series, name, estimator):
    references = json.loads((real_data / "tensorts_estimates.json").read_text())
    reference = references[f"{name}_{estimator.__name__.lower()}"]
    fit = estimator().fit(real_series(name)[: reference["time_steps"]])
    assert fit.converged_
    assert_factors(fit, [np.array([reference["terms"][0][side]]) for side in "AB"], 1e-5)


def test_banded_wind_is_the_papers(wind):
    fit = Banded().fit(wind[:400])
    bands = fit.diagnostics_["bands"]
    assert fit.bandwidths_ == (4, 5)
    assert (np.sum(fit.A_ == 0), np.sum(fit.B_ == 0)) == (198, 219)
    assert bands["a"]["row_bandwidths"] == [4, 3, 2, 3, 2, 2, 2, 2, 2, 2, 2, 4, 2, 2, 2, 3, 4]
    assert bands["b"]["row_bandwidths"] == [5, 3, 3, 3, 2, 2, 2, 2, 1, 1, 1, 1, 1, 1, 1, 1, 1]
    assert held_out_mse(fit, wind) == pytest.approx(1.5896, abs=1e-4)
    assert radius(fit) == pytest.approx(1.71, abs=0.01)


def test_a_small_ridge_makes_banded_wind_stable(wind):
    fit = Banded(ridge=0.001).fit(wind[:400])
    assert radius(fit) == pytest.approx(0.98, abs=0.01)
    assert held_out_mse(fit, wind) == pytest.approx(1.5925, abs=1e-4)


@pytest.mark.parametrize(
    ("tuning", "zeros", "mse"), [("ksc", (0.76, 0.82), 1.65), ("cv_min", (0.28, 0.26), 1.584)]
)
def test_sparse_wind(wind, tuning, zeros, mse):
    fit = Sparse(tuning=tuning).fit(wind[:400])
    assert (np.mean(fit.A_ == 0), np.mean(fit.B_ == 0)) == pytest.approx(zeros, abs=0.02)
    assert held_out_mse(fit, wind) == pytest.approx(mse, abs=0.01)


@pytest.mark.parametrize("first", ["a", "b"])
def test_two_lags_on_oecd_find_the_best_local_minimum(real_series, first):
    assert ALS(lags=(1, 2), first=first).fit(real_series("oecd")).rss_ <= 1026.80


@pytest.mark.parametrize("estimator", [ALS, Banded, MLE])
def test_taxi_converges_although_plain_sweeps_crawl(real_series, estimator):
    assert estimator().fit(real_series("taxi")[:, :20, :20]).converged_


def test_rounding_error_is_named_when_it_is_what_stops_convergence(wind):
    fit = ALS(tol=1e-12, max_iter=200).fit(wind + 1e3)
    assert "rounding error" in notice(fit, "not_converged").message
