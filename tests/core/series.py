"""Small series with known structure."""

import numpy as np

from core import simulate_banded


def autoregressive(steps=120, shape=(4, 3), seed=0):
    return simulate_banded((steps, *shape), (1, 1), 0.7, seed).series


def sales(steps=96, shape=(4, 3), season=12, seed=0):
    """Positive and growing, with a season whose swing grows too."""
    rng = np.random.default_rng(seed)
    t = np.arange(steps)[:, None, None]
    pattern = 0.2 * rng.normal(size=(season, 1, shape[1]))[np.arange(steps) % season]
    wander = rng.normal(0, 0.01, (steps, *shape)).cumsum(axis=0)
    noise = rng.normal(0, 0.02, (steps, *shape))
    return np.exp(rng.uniform(1, 7, shape) + 0.006 * t + pattern + wander + noise)


def with_gaps(values, share, seed=0):
    return np.where(np.random.default_rng(seed).random(values.shape) < share, np.nan, values)


def codes(result):
    return {notice.code for notice in result.notices}
