"""Into how many parts a backtest is divided."""

import pytest

from app.backtests.parts import count_parts

SPEC = {"models": [{"method": "als"}], "refit": True, "train_size": 100, "step": 1, "horizon": 1}


@pytest.mark.parametrize("calibrated", [{"levels": [80]}, {"sum_over": ["rows"]}])
def test_calibration_makes_a_quick_backtest_worth_dividing(calibrated):
    assert count_parts(SPEC, (200, 4, 3)) == 1
    assert count_parts(SPEC | calibrated, (200, 4, 3)) == 11
    assert count_parts(SPEC | calibrated | {"refit": False}, (200, 4, 3)) == 1
