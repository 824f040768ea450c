import numpy as np
import pytest

from core.model import noise
from core.model.noise import Noise


def errors_with_factors(steps=400, shape=(20, 15)):
    rng = np.random.default_rng(0)
    common = np.tensordot(rng.standard_normal((steps, 3)), rng.normal(0.3, 0.5, (3, *shape)), 1)
    return (common + rng.standard_normal((steps, *shape))) * rng.uniform(1, 9, shape)


@pytest.mark.parametrize("scale", [1e-60, 1.0, 1e60])
def test_a_sketch_finds_the_exact_factors_and_keeps_the_variances(scale, monkeypatch):
    errors = errors_with_factors() * scale
    sketched = Noise.learn(errors)
    monkeypatch.setattr(noise, "_FEW", 1000)
    exact = Noise.learn(errors)
    np.testing.assert_allclose(abs(sketched.factors[:3]), abs(exact.factors[:3]), atol=1e-3)
    variances = np.square(sketched.probes).sum(axis=0) / np.mean(errors**2, axis=0)
    assert variances.mean() == pytest.approx(1, abs=0.03)
    total = np.square(sketched.probes.sum(axis=(1, 2))).sum()
    assert total == pytest.approx(np.mean(errors.sum(axis=(1, 2)) ** 2), rel=0.02)


def test_cells_that_all_move_as_one_are_sketched():
    errors = np.random.default_rng(0).standard_normal((200, 1, 1)) * np.ones((15, 10))
    found = Noise.learn(errors)
    np.testing.assert_allclose(np.square(found.probes).sum(axis=0), found.size**2, rtol=1e-4)
    assert np.isfinite(found.factors).all()
