import numpy as np
import pytest

from core import ALS, MLE, Banded, Sparse, simulate_banded
from core.estimators.base import refitted


def distance(one, other):
    return np.linalg.norm(np.kron(one.B_, one.A_) - np.kron(other.B_, other.A_))


@pytest.mark.parametrize("estimator", [ALS(), MLE(), Banded(), Sparse(lambdas=(0.5, 0.05))])
def test_a_warm_start_keeps_nothing_of_the_steps_that_are_held_out(estimator):
    series = simulate_banded((600, 12, 9)).series
    fresh = type(estimator)(**estimator.get_params()).fit(series[:480])
    warm = refitted(estimator.fit(series), series[:480])
    assert warm.diagnostics_["convergence"]["start_sweeps"] == 0
    assert warm.n_iter_ <= 3
    assert distance(warm, fresh) < 0.05 * distance(estimator, fresh)


def test_a_fit_that_converges_slowly_starts_afresh():
    series = simulate_banded((600, 12, 9)).series.cumsum(axis=1).cumsum(axis=2) + 5
    again = refitted(Banded(lags=(1, 2)).fit(series), series[:480])
    np.testing.assert_array_equal(again.B_, Banded(lags=(1, 2)).fit(series[:480]).B_)
