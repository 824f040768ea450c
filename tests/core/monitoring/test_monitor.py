import numpy as np
import pytest

import core
from benchmarks import watching
from tests.core.series import autoregressive, codes

TRAINED = 120


@pytest.fixture(scope="module")
def model():
    spec = core.FitSpec(method="als", preprocess=core.Preprocess(center=True))
    return core.fit(autoregressive(150)[:TRAINED], spec).model


@pytest.fixture
def series():
    return autoregressive(150)


def test_an_undisturbed_model_is_as_good_as_its_intervals_say(model, series):
    found = core.monitor(model, series, TRAINED)
    assert (found.performance.steps, found.warnings) == (30, ())
    assert found.performance.coverage == pytest.approx({"80": 0.8, "95": 0.95}, abs=0.06)
    assert abs(found.performance.bias) < 0.2
    assert len(found.anomalies) <= 2


@pytest.mark.parametrize("cells", [np.s_[:, :], np.s_[2, 1]])
@pytest.mark.parametrize("step", [-1, -2, -3, -10])
def test_a_lone_spike_is_an_anomaly_and_no_staleness(model, series, step, cells):
    series[step][cells] += 12
    found = core.monitor(model, series, TRAINED)
    assert (150 + step, 2, 1) in {(each.step, each.row, each.column) for each in found.anomalies}
    assert found.warnings == ()


@pytest.mark.parametrize(
    ("cells", "rows", "columns"), [(np.s_[:, :], (), ()), (np.s_[1, :], (1,), ())]
)
def test_a_shift_is_told_with_its_direction_and_place(series, cells, rows, columns):
    spec = core.FitSpec(method="banded", bandwidths=(0, 0), preprocess=core.Preprocess(center=True))
    model = core.fit(series[:TRAINED], spec).model
    series[:, *cells][-5:] -= 100
    (warning,) = core.monitor(model, series, TRAINED).warnings
    assert (warning.code, warning.rows, warning.columns) == ("stale_model", rows, columns)
    assert "below its forecasts" in warning.message


def test_more_noise_is_told_and_forgotten_once_it_is_over(model, series):
    series[125:135] += np.random.default_rng(1).normal(0, 4, (10, 4, 3))
    (warning,) = core.monitor(model, series[:135], TRAINED).warnings
    assert "clearly larger" in warning.message
    assert core.monitor(model, np.concatenate([series, series[:20]]), TRAINED).warnings == ()


def test_a_shift_that_the_model_follows_is_no_staleness(series):
    walk = series.cumsum(axis=0)
    spec = core.FitSpec(method="als", preprocess=core.Preprocess(difference=True))
    model = core.fit(walk[:TRAINED], spec).model
    walk[135:] += 15
    assert core.monitor(model, walk, TRAINED).warnings == ()


def test_constant_cells_gaps_and_overflow_are_not_scored_and_a_first_report_is_told(series):
    series[:, 0, 0], series[:, 3, 2] = 0.1, np.nan
    model = core.fit(series[:TRAINED], core.FitSpec(method="als")).model
    series[130:140] = np.nan
    found = core.monitor(model, series, TRAINED)
    assert (found.performance.steps, found.warnings) == (20, ())
    assert not any(each.row == each.column == 0 for each in found.anomalies)
    series[-4:, 3, 2] = 1
    assert codes(core.monitor(model, series, TRAINED)) == {"stale_model"}
    series[-4:, 1] = 1e308
    assert core.monitor(model, series, TRAINED).performance.rmsse is None


def test_the_work_is_linear_in_the_steps_since_training(model, series, monkeypatch):
    lengths, forecast = [], core.Model.forecast
    monkeypatch.setattr(
        core.Model,
        "forecast",
        lambda m, h, *rest, **known: lengths.append(len(h)) or forecast(m, h, *rest, **known),
    )
    core.monitor(model, series, TRAINED)
    assert lengths == [model.context] * (30 + 24)


def test_another_grid_is_refused(model, series):
    with pytest.raises(core.InputError, match="4 × 3"):
        core.monitor(model, series[:, :2], TRAINED)


@pytest.mark.slow
def test_false_alarms_are_rare_and_a_rise_by_half_is_noticed():
    outcomes = [
        watching.trial(kind, method, seed)
        for place, kind in enumerate(watching.KINDS)
        for method, runs in (("als", 15), ("banded", 10), ("auto", 5))
        for seed in range(10_000 + 100 * place + runs, 10_000 + 100 * place + 2 * runs)
    ]
    assert sum(each.false_alarm for each in outcomes) <= len(outcomes) / 50
    assert all(each.noticed for each in outcomes)
