"""The examples in the docstrings of `core` run, and print what they say."""

import doctest

import pytest

import core
from core.estimators.registry import METHODS

MAIN = ["fit", "backtest", "FitSpec", "Model", "simulate_banded", "simulate_sparse"]


@pytest.mark.parametrize("name", [*MAIN, *(method.class_name for method in METHODS.values())])
def test_a_main_name_has_an_example_that_runs(name):
    runner = doctest.DocTestRunner()
    for test in doctest.DocTestFinder().find(getattr(core, name), name):
        runner.run(test)
    assert runner.tries > 0
    assert runner.failures == 0
