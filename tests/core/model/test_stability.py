import numpy as np
import pytest

from core import OwnLag, Term
from core.common.dynamics import Dynamics
from core.model.stability import spectral_radius


def companion_radius(dynamics, size):
    companion = np.eye(dynamics.depth * size, k=-size)
    for term in dynamics.terms:
        companion[:size, (term.lag - 1) * size : term.lag * size] += np.kron(term.A, term.B)
    for own in dynamics.own_lags:
        companion[:size, (own.lag - 1) * size : own.lag * size] += np.diag(own.D.ravel())
    return np.abs(np.linalg.eigvals(companion)).max()


@pytest.mark.parametrize("size", [0.1, 0.6])
@pytest.mark.parametrize("shape", [(1, 1), (2, 3), (5, 4)])
@pytest.mark.parametrize(
    ("lags", "own_lags"), [((1,), ()), ((3,), ()), ((1, 1, 2), ()), ((1, 12), (1, 2, 13))]
)
def test_the_radius_is_that_of_the_companion_matrix(lags, own_lags, shape, size):
    rng = np.random.default_rng(0)
    dynamics = Dynamics(
        tuple(Term(lag, *(rng.normal(0, size, (p, p)) for p in shape)) for lag in lags),
        tuple(OwnLag(lag, rng.normal(0, size, shape)) for lag in own_lags),
    )
    expected = companion_radius(dynamics, shape[0] * shape[1])
    assert spectral_radius(dynamics, shape) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("weight", [0.0, 0.5, 1.01])
def test_eigenvalues_of_equal_size_are_no_obstacle(weight):
    dynamics = Dynamics(own_lags=(OwnLag(24, np.full((6, 5), weight)),))
    assert spectral_radius(dynamics, (6, 5)) == pytest.approx(weight ** (1 / 24), abs=1e-6)
