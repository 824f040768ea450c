import numpy as np
from numpy.testing import assert_allclose

from core.preprocessing.adjustment import SeasonalAdjustment
from core.preprocessing.link import Link
from core.preprocessing.seasonality import seasonal_profile


def test_a_young_cell_takes_the_season_of_its_column():
    rng = np.random.default_rng(0)
    truth = rng.normal(size=(12, 1, 3))
    truth -= truth.mean(axis=0)
    series = np.tile(truth, (5, 6, 1)) + 0.05 * np.arange(60)[:, None, None]
    series += rng.normal(0, 0.1, series.shape)
    series[:-5, 0] = np.nan
    assert_allclose(seasonal_profile(series, 12)[:, :1], truth, atol=0.15)


def test_noise_has_next_to_no_season():
    noise = np.random.default_rng(0).normal(size=(36, 5, 5))
    assert np.abs(seasonal_profile(noise, 12)).mean() < 0.15


def test_a_gap_follows_the_cells_that_move_with_it_and_never_looks_ahead():
    rng = np.random.default_rng(0)
    values = (rng.normal(size=(200, 1, 1)) + rng.normal(0, 0.1, (200, 4, 4))).cumsum(axis=0)
    gappy = values.copy()
    gappy[150:160, 1, 1] = np.nan
    adjustment = SeasonalAdjustment.learn(gappy, Link.plain((4, 4)), None)
    filled, _ = adjustment.fill(gappy, 0)
    assert_allclose(filled, values, atol=1.0)
    assert_allclose(adjustment.fill(gappy[:160], 0)[0], filled[:160])


def test_a_cell_gets_logs_unless_it_is_signed_or_its_changes_are_additive():
    rng = np.random.default_rng(0)
    level = np.linspace(1, 100, 300)
    growing, additive = level * rng.lognormal(0, 0.1, 300), level + rng.uniform(0, 2, 300)
    refunded, signed = np.where(level == 100, -3, growing), rng.normal(size=300)
    values = np.array([growing, refunded, additive, signed]).T[:, None]
    link = Link.learn(values)
    assert link.logged.tolist() == [[True, True, False, False]]
    assert_allclose(link.inverse(link.forward(values[:-1])), values[:-1])
