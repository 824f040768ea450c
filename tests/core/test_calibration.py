import numpy as np

from core.evaluation.calibration import scale_weights


def test_an_exact_forecast_on_which_a_signal_is_zero_leaves_every_scale_positive():
    errors = np.array([0.04, 0.006, 0.0, 0.345, 0.035, 0.08])
    signals = np.array([np.ones(6), [0.052, 0.087, 0.0, 0.176, 0.105, 0.137]])
    weights = np.array([0.8, 0.2])
    for _ in range(4):
        weights = scale_weights(errors, signals, weights)
    assert (weights @ signals > 1e-12).all()
    assert weights[1] > 0.99
