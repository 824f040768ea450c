import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from core.estimators import Sparse
from core.estimators.solvers import tuning
from core.estimators.solvers.lasso import LassoSolver, Paths
from core.estimators.solvers.system import System
from core.simulation import simulate_banded
from tests.core.estimators.cases import notice

DESIGNS = {
    "normal": lambda rng, shape: rng.normal(size=shape),
    "tied": lambda rng, shape: rng.integers(-1, 2, shape).astype(float),
    "binary": lambda rng, shape: rng.integers(0, 2, shape).astype(float),
    "collinear": lambda rng, shape: (
        rng.normal(size=shape).cumsum(axis=1) + 30 * rng.normal(size=(shape[0], 1))
    ),
    "repeated": lambda rng, shape: rng.normal(size=shape)[:, rng.integers(0, shape[1], shape[1])],
    "scaled": lambda rng, shape: rng.normal(size=shape) * 10.0 ** rng.integers(-3, 4, shape[1]),
}


def system_of(x, y):
    return System(x.T @ x, y.T @ x, (y**2).sum(axis=0), len(x), 1)


@settings(max_examples=400)
@given(st.sampled_from(list(DESIGNS)), st.integers(1, 30), st.integers(1, 14), st.integers(0, 999))
def test_every_point_of_a_path_is_optimal(design, steps, size, seed):
    rng = np.random.default_rng(seed)
    system = system_of(*(DESIGNS[design](rng, (steps, size)) for _ in range(2)))
    largest = 2 * np.abs(system.cross).max() / steps
    grid = np.append(largest * np.logspace(0, -4, 30), 0)
    paths = Paths(system, grid, 0.0)(slice(None))
    assert not paths[0].any()
    for penalty, coefficients in zip(grid, paths, strict=True):
        gradient = 2 * (system.cross - coefficients @ system.gram) / steps
        slack = 1e-7 * largest
        assert np.abs(gradient).max() <= penalty + slack
        active = coefficients != 0
        np.testing.assert_allclose(
            gradient[active], penalty * np.sign(coefficients[active]), atol=slack
        )


def test_an_orthogonal_design_is_soft_thresholded():
    system = System(4 * np.eye(3), np.array([[8.0, -6.0, 1.0]]), np.ones(1), steps=2, width=1)
    np.testing.assert_allclose(LassoSolver(2.0)(system), [[1.5, -1.0, 0.0]])
    np.testing.assert_allclose(LassoSolver(2.0, ridge=1.0)(system), [[0.75, -0.5, 0.0]])


def test_kappa_by_hand():
    first, second, both = np.array([[4, 4, 0, 10, 0], [4, 6, 0, 10, 3], [4, 3, 0, 10, 0]])
    np.testing.assert_allclose(tuning.kappa(first, second, both, 10), [1, 12 / 52, -1, -1, 0])


@pytest.mark.parametrize("rule", ["ksc", "cv_min", "cv_1se"])
def test_a_walk_that_is_cut_short_chooses_as_the_whole_walk_does(monkeypatch, rule):
    series = simulate_banded((300, 20, 5), radius=0.8).series
    whole = Sparse(tuning=rule).fit(series)
    monkeypatch.setattr(tuning, "_WHOLE_PATHS", 10**4)
    short = Sparse(tuning=rule).fit(series)
    full, cut = (fit.diagnostics_["penalties"]["a"] for fit in (whole, short))
    assert (full["cut_short"], cut["cut_short"]) == (False, True)
    assert len(cut["grid"]) < 60
    assert cut["curve"] == pytest.approx(full["curve"][: len(cut["grid"])])
    assert short.lambdas_ == whole.lambdas_
    assert not short.notices_


def test_a_walk_that_ends_before_the_curve_turns_says_so(monkeypatch):
    monkeypatch.setattr(tuning, "_WHOLE_PATHS", 10**4)
    monkeypatch.setattr(tuning, "_MOST_ACTIVE_IN_A_ROW", 1)
    fit = Sparse().fit(simulate_banded((300, 20, 5), radius=0.8).series)
    assert "λ of A" in notice(fit, "tuning_cut_short").message
