import numpy as np
import pytest

from core.common import InputError
from core.simulation import simulate_banded, simulate_sparse


@pytest.mark.parametrize("simulate", [simulate_banded, simulate_sparse])
def test_a_series_follows_its_model(simulate):
    made = simulate((4000, 6, 4), radius=0.7, seed=1)
    noise = (made.series[1:] - made.A @ made.series[:-1] @ made.B.T).reshape(3999, -1)
    np.testing.assert_allclose(np.cov(noise.T), np.eye(24), atol=0.08)
    assert np.linalg.norm(made.A) == pytest.approx(1)
    assert np.trace(made.A) >= 0
    assert np.abs(np.linalg.eigvals(np.kron(made.B, made.A))).max() == pytest.approx(0.7)


@pytest.mark.parametrize("simulate", [simulate_banded, simulate_sparse])
def test_the_seed_alone_decides(simulate):
    one, again, other = (simulate((20, 6, 4), seed=seed).series for seed in (1, 1, (1, 2)))
    np.testing.assert_array_equal(one, again)
    assert not np.array_equal(one, other)


def test_the_first_step_is_already_stationary():
    first = [simulate_banded((1, 1, 1), radius=0.9, seed=seed).series.item() for seed in range(400)]
    assert np.var(first) == pytest.approx(1 / (1 - 0.81), rel=0.2)


def test_banded_coefficients_fill_their_bands():
    made = simulate_banded((5, 7, 4), bandwidths=(2, 0))
    np.testing.assert_array_equal(made.A != 0, np.abs(np.subtract.outer(range(7), range(7))) <= 2)
    np.testing.assert_array_equal(made.B != 0, np.eye(4, dtype=bool))


def test_sparse_rows_hold_their_share_of_entries_of_like_size():
    made = simulate_sparse((5, 10, 3), densities=(0.3, 0.1))
    assert np.count_nonzero(made.A, axis=1).tolist() == [3] * 10
    assert np.count_nonzero(made.B, axis=1).tolist() == [1] * 3
    entries = made.A[made.A != 0]
    assert entries.min() < 0 < entries.max()
    assert np.abs(entries).max() <= 2 * np.abs(entries).min()


@pytest.mark.parametrize(
    ("simulate", "options", "reason"),
    [
        (simulate_banded, {"shape": (5, 0, 2)}, "at least 1"),
        (simulate_banded, {"radius": 1.0}, "stationary"),
        (simulate_banded, {"bandwidths": (1, -1)}, "negative"),
        (simulate_sparse, {"densities": (0.0, 0.5)}, "Densities"),
    ],
)
def test_impossible_settings_are_refused(simulate, options, reason):
    with pytest.raises(InputError, match=reason):
        simulate(**{"shape": (5, 3, 2)} | options)
