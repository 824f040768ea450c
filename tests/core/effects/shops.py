"""Sales with known effects."""

import numpy as np


def priced(steps=130, shape=(4, 3), elasticity=-2.0, seed=0):
    """Sales, prices and promotions. Prices drift upwards with the sales' own trend."""
    rng = np.random.default_rng(seed)
    t = np.arange(steps)[:, None, None]
    price = rng.uniform(2, 9, shape) * np.exp(0.002 * t + rng.normal(0, 0.1, (steps, *shape)))
    promotion = rng.random((steps, 1, shape[1])) < 0.15
    level = rng.uniform(7, 10, shape) + 0.008 * t + rng.normal(0, 0.01, price.shape).cumsum(axis=0)
    logs = level + elasticity * np.log(price) + 0.4 * promotion + rng.normal(0, 0.06, price.shape)
    return np.exp(logs), price, promotion


def noisy(pattern, shape=(2, 2), seed=0):
    rng = np.random.default_rng(seed)
    sizes = rng.uniform(80, 200, shape)
    return pattern[:, None, None] * sizes * np.exp(rng.normal(0, 0.05, (len(pattern), *shape)))


def error(forecast, truth):
    return np.abs(forecast - truth).sum() / np.abs(truth).sum()
