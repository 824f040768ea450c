"""A quick, seeded slice of `python -m benchmarks.inference`."""

import pytest

from benchmarks.inference import coverage, recovery
from benchmarks.inference.coverage import Design


@pytest.mark.parametrize(
    "design",
    [
        Design("als", "correlated, t(5)"),
        pytest.param(Design("als", "independent", lags=(1, 2)), marks=pytest.mark.slow),
        Design("mle", "correlated, t(5)"),
        Design("banded", "correlated, t(5)"),
    ],
    ids=str,
)
def test_intervals_cover_and_few_discoveries_are_false(design):
    found = coverage.measure(design, 25)
    assert 0.92 <= found.entries <= 0.97
    assert found.impulses >= 0.9
    assert found.false_discoveries <= 0.05
    assert found.power > 0.5


def test_pure_noise_gets_no_marks():
    assert coverage.false_alarms("als", "correlated", 10) == 0


def test_orders_are_found():
    assert recovery.orders(0.8, 10) >= 0.9


@pytest.mark.parametrize("errors", ["independent", "correlated"])
def test_ranks_are_found(errors):
    assert recovery.ranks((3, 2), errors, 20) >= 0.9
