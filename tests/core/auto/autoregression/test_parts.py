from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from core import FitSpec, OwnLag, Preprocess
from core.auto.autoregression.means import shrunk
from core.auto.autoregression.preparation import Prepared
from core.auto.autoregression.stabilization import stabilized
from core.auto.autoregression.weighting import shares
from core.common.dynamics import Dynamics
from core.model.combination.cases import Panel
from core.preprocessing.transform import Transform
from tests.core.model.test_stability import companion_radius

STANDARD = Preprocess(center=True, scale=True)


def test_only_explosive_cells_are_damped():
    first, twelfth = np.array([[[0.5, 1.5, 0.9]], [[0.3, 0.0, 0.2]]])
    one, twelve = stabilized(Dynamics(own_lags=(OwnLag(1, first), OwnLag(12, twelfth)))).own_lags
    assert (one.D[0, 0], twelve.D[0, 0]) == (0.5, 0.3)
    for cell in (1, 2):
        alone = Dynamics(own_lags=tuple(OwnLag(o.lag, o.D[:, [cell]]) for o in (one, twelve)))
        assert 0.8 < companion_radius(alone, 1) < 1


def test_shares_go_to_candidates_whose_errors_cancel():
    common, apart = np.random.default_rng(0).normal(size=(2, 50, 20))
    errors = np.array([common + apart, common - apart, 3 * common])
    assert_allclose(shares(errors, seed=0), [0.5, 0.5, 0], atol=0.05)


def test_shrunk_seasonal_means_are_nearer_the_truth():
    truth = np.sin(np.arange(24) * np.pi / 12)[:, None, None]
    values = np.tile(truth, (3, 1, 1)) + np.random.default_rng(0).normal(size=(72, 5, 5))
    raw = Transform.learn(values, replace(STANDARD, seasonal_means=True), 24)
    before, after = (np.abs(t.means - truth).mean() for t in (raw, shrunk(raw, values)))
    assert after < 0.5 * before


@pytest.mark.parametrize(("apart", "steps", "within"), [(0.0, 40, 0.05), (0.6, 600, 0.04)])
def test_own_lags_pool_cells_only_as_far_as_they_are_alike(apart, steps, within):
    rng = np.random.default_rng(0)
    truth = 0.3 + rng.uniform(-apart, apart, (8, 8))
    values = rng.normal(size=(steps, 8, 8))
    for t in range(1, steps):
        values[t] += truth * values[t - 1]
    data = Prepared(
        Panel(values, values, np.isfinite(values)), steps, steps, STANDARD, FitSpec(lags=(1,))
    )
    assert np.abs(data.own.coefficients.reshape(8, 8) - truth).mean() < within
