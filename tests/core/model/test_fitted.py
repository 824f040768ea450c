import io
import json
import subprocess
import sys
from dataclasses import MISSING, fields, make_dataclass
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from core import FitSpec, InputError, Model, Preprocess, fit
from core.model import serialization
from tests.core.series import autoregressive, codes, sales, with_gaps


@pytest.fixture(scope="module")
def plain():
    values = autoregressive()
    return values, fit(values, FitSpec(method="als")).model


@pytest.fixture(scope="module")
def explosive():
    values = 1.3 ** np.arange(30)[:, None, None] * (5 + 0.01 * autoregressive(30, (2, 2)))
    return values, fit(values, FitSpec(method="als", ridge=0.001))


def test_the_forecast_is_a_y_b_transposed_and_then_its_recursion(plain):
    values, model = plain
    (term,) = model.terms
    forecast = model.forecast(values, horizon=2)
    assert_array_equal(forecast.mean[0], term.A @ values[-1] @ term.B.T)
    assert_array_equal(forecast.mean[1], term.A @ forecast.mean[0] @ term.B.T)
    assert forecast.intervals == forecast.notices == ()


def test_several_lags_read_the_right_steps():
    values = autoregressive()
    model = fit(values, FitSpec(method="als", lags=(3, 1))).model
    one, three = model.terms
    first = one.A @ values[-1] @ one.B.T + three.A @ values[-3] @ three.B.T
    second = one.A @ first @ one.B.T + three.A @ values[-2] @ three.B.T
    assert model.min_history == 3
    assert_allclose(model.forecast(values[-3:], 2).mean, [first, second])


@pytest.mark.parametrize(
    ("history", "options", "cause"),
    [
        (np.zeros((2, 3, 4)), {}, "4 × 3 matrices"),
        (np.zeros((4, 3)), {}, "4 × 3 matrices"),
        (np.zeros((0, 4, 3)), {}, "at least 1"),
        (np.full((1, 4, 3), np.inf), {}, "infinite"),
        (np.zeros((1, 4, 3)), {"horizon": 0}, "horizon"),
        (np.zeros((1, 4, 3)), {"levels": [100]}, "percentage"),
    ],
)
def test_a_bad_request_names_its_cause(plain, history, options, cause):
    with pytest.raises(InputError, match=cause):
        plain[1].forecast(history, **options)


def test_an_explosive_model_says_so_beyond_one_step(explosive):
    values, fitted = explosive
    assert not fitted.summary.stable
    assert "explosive" in codes(fitted)
    assert "explosive" not in codes(fitted.model.forecast(values))
    assert "explosive" in codes(fitted.model.forecast(values, horizon=2))


def test_overflow_is_refused_rather_than_returned(explosive):
    values, fitted = explosive
    with pytest.raises(InputError, match=r"overflow .* explosive"):
        fitted.model.forecast(values, horizon=5000)


@pytest.mark.parametrize(
    "preprocess", [None, Preprocess(center=True, scale=True, difference=True, seasonal_means=True)]
)
def test_an_impulse_response_is_the_change_in_the_forecast(preprocess):
    values = sales()
    spec = FitSpec(method="als", lags=(1, 2), preprocess=preprocess, season_length=12)
    model = fit(values, spec).model
    shocked = values.copy()
    shocked[-1, 2, 1] += 1
    response = model.impulse_response(2, 1, horizon=5)
    assert_allclose(response[0], shocked[-1] - values[-1], atol=1e-9)
    change = model.forecast(shocked, 5).mean - model.forecast(values, 5).mean
    assert_allclose(response[1:], change, atol=1e-7)


def test_a_shock_outside_the_grid_is_refused(plain):
    with pytest.raises(InputError, match="outside"):
        plain[1].impulse_response(-1, 0, 3)


@pytest.mark.parametrize("method", ["als", "auto"])
def test_a_stored_model_forecasts_the_same(method):
    values = with_gaps(sales(), 0.05)
    model = fit(values, FitSpec(method=method, season_length=12)).model
    file = io.BytesIO()
    np.savez(file, **model.to_arrays())
    with np.load(io.BytesIO(file.getvalue()), allow_pickle=False) as arrays:
        again = Model.from_arrays(arrays).forecast(values, 14, [90])
    forecast = model.forecast(values, 14, [90])
    assert_allclose(again.mean, forecast.mean, rtol=1e-10)
    assert_allclose(again.intervals[0].upper, forecast.intervals[0].upper, rtol=1e-10)


def test_a_newer_format_is_refused(plain):
    with pytest.raises(InputError, match="upgrade"):
        Model.from_arrays(plain[1].to_arrays() | {"format": np.array(99)})


def test_forecasting_needs_neither_numba_nor_scikit_learn():
    program = "import core, sys; print({'numba', 'sklearn'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "set()"


def test_a_seasonal_model_warns_when_it_has_to_assume_the_phase():
    values = sales(100)
    spec = FitSpec(method="als", preprocess=Preprocess(seasonal_means=True), season_length=12)
    model = fit(values[:70], spec).model
    for tail in (values[-30:], values[5:]):
        assert codes(model.forecast(tail)) == {"season_assumed"}
        placed = model.forecast(tail, origin=100)
        assert placed.warnings == ()
        assert_allclose(placed.mean, model.forecast(values).mean)
    assert model.forecast(values).warnings == model.forecast(values[:70]).warnings == ()


def test_lags_and_levels_may_be_numpy_arrays():
    values = autoregressive()
    model = fit(values, FitSpec(method="als", lags=np.array([2, 1]))).model
    forecast = model.forecast(values, np.int64(2), np.array([80, 95]))
    assert [term.lag for term in model.terms] == [1, 2]
    assert [interval.level for interval in forecast.intervals] == [80, 95]


def test_a_stored_model_survives_a_new_preprocessing_step(monkeypatch):
    values = sales()
    model = fit(values, FitSpec(method="als", preprocess=Preprocess(log=True, center=True))).model
    stored = model.to_arrays()
    later = make_dataclass("Later", [("detrend", bool, False)], bases=(Preprocess,), frozen=True)
    monkeypatch.setitem(serialization.STORED_TYPES, "preprocess", later)
    restored = Model.from_arrays(stored)
    assert restored.transform.options == later(log=True, center=True)
    assert_array_equal(restored.forecast(values, 3).mean, model.forecast(values, 3).mean)


def test_a_part_from_a_later_release_is_refused(plain):
    stored = plain[1].to_arrays()
    later = stored["manifest"].tobytes().replace(b'"log":', b'"detrend":')
    with pytest.raises(InputError, match="`detrend`; upgrade"):
        Model.from_arrays(stored | {"manifest": np.frombuffer(later, np.uint8)})


def test_no_stored_field_is_gone_and_new_ones_have_defaults():
    recorded = json.loads(Path(__file__).with_name("stored_fields.json").read_text())
    for name, stored in recorded.items():
        now = {field.name: field for field in fields(serialization.STORED_TYPES[name])}
        assert set(stored) <= set(now), name
        added = [now[each] for each in now.keys() - set(stored)]
        assert all((f.default, f.default_factory) != (MISSING, MISSING) for f in added), name
