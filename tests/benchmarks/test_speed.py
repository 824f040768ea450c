from dataclasses import replace

import numpy as np
import pytest

from benchmarks import units
from benchmarks.speed import baselines, cases, growth, whole
from core.estimators import ALS, Banded, Sparse
from core.simulation import simulate_banded

SERIES = simulate_banded((60, 4, 3), bandwidths=(1, 1), radius=0.8).series


def cells(table):
    rows = [line for line in table.splitlines()[2:] if line.startswith("|")]
    return [[cell.strip() for cell in row.strip("|").split("|")] for row in rows]


@pytest.mark.parametrize(
    ("estimator", "baseline"),
    [
        (ALS, baselines.textbook_als),
        (Banded, baselines.textbook_banded),
        (Sparse, baselines.lars_ksc),
    ],
)
def test_a_baseline_does_the_same_work_as_its_estimator(estimator, baseline):
    fit, (a, b) = estimator().fit(SERIES), baseline(SERIES)
    np.testing.assert_allclose(np.kron(b, a), np.kron(fit.B_, fit.A_), atol=1e-5)


def test_a_time_is_judged_in_units():
    timing = cases.measure(cases.Case("small", SERIES, "als", target=2.0))
    timings = [replace(timing, seconds=seconds) for seconds in (0.9, 1.1)]
    rows = cells(cases.targets_table(timings, unit=0.5))
    assert [row[2:5] for row in rows] == [["1.80", "2", "met"], ["2.20", "2", "**missed**"]]
    assert timing.peak_bytes > SERIES.nbytes
    compared = cells(cases.baselines_table(timings[:1], unit=0.5))
    assert [row[1] for row in compared] == ["NumPy loop over time", "statsmodels VAR"]


@pytest.mark.slow
def test_a_whole_fit_is_judged_by_its_own_target():
    timings = [cases.measure(cases.Case("small", SERIES, "als", 1, t)) for t in (1e-9, None, 1e9)]
    assert [row[4] for row in cells(whole.fit_table(timings, unit=1))] == ["**missed**", "met"]


@pytest.mark.slow
def test_a_round_trip_adds_up_its_three_requests():
    (row,) = cells(whole.round_trip_table([cases.Case("small", SERIES, "als", 1, 1)], unit=0.001))
    *parts, total = map(float, row[1:])
    assert min(parts) > 0
    assert total == pytest.approx(sum(parts), abs=0.02)


@pytest.mark.slow
def test_a_process_over_its_memory_limit_is_a_miss():
    ((_, _, _, peak, _, verdict),) = cells(growth.memory_table([((50, 4, 3), "als", 1e6)]))
    assert 20 < float(peak) < 1000
    assert verdict == "**missed**"


def test_a_markdown_table():
    assert units.table(["a", "b"], [[1, "x"]]) == "| a | b |\n| --- | --- |\n| 1 | x |"
