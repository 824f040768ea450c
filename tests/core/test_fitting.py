import json

import numpy as np
import pytest

from core import FitSpec, InputError, Notice, Preprocess, fit
from tests.core.series import autoregressive

NOISE = np.random.default_rng(0).normal(size=(24, 3, 2))
AWKWARD = {
    "zeros": NOISE * 0,
    "constant": NOISE * 0 + 3.3,
    "duplicated rows": NOISE[:, [0, 0, 1]],
    "exact trend": NOISE * 0 + 0.1 * np.arange(24)[:, None, None] + 1,
    "exact season": NOISE[np.arange(24) % 4],
    "one cell": NOISE[:, :1, :1],
    "one row": NOISE[:, :1],
    "huge": NOISE * 1e12,
    "tiny": NOISE * 1e-12,
    "mixed scales": NOISE * np.array([1e-12, 1e12]),
    "every other step missing": np.where(np.arange(24)[:, None, None] % 2, NOISE, np.nan),
    "five steps": NOISE[:5],
}


@pytest.mark.parametrize("method", ["auto", "banded", "sparse"])
@pytest.mark.parametrize("name", AWKWARD)
@pytest.mark.slow
def test_awkward_series_give_finite_results(name, method):
    values = AWKWARD[name]
    fitted = fit(values, FitSpec(method=method, season_length=4))
    assert json.loads(json.dumps(fitted.diagnostics, allow_nan=False)) == fitted.diagnostics
    forecast = fitted.model.forecast(values, 3, [95])
    assert np.isfinite([forecast.mean, forecast.intervals[0].lower]).all()
    assert fitted.summary.stable or method != "auto"


@pytest.mark.parametrize(
    ("values", "options", "cause"),
    [
        (NOISE[:2], {"method": "als"}, "needs at least 3"),
        (NOISE[:3], {}, "needs at least 4"),
        (NOISE[0], {}, "shape"),
        ([[[1.0]], [[1.0, 2.0]]], {}, "array of numbers"),
        (NOISE * np.inf, {}, "infinite"),
        (NOISE * 1e200, {}, "units"),
        (NOISE, {"method": "als", "tuning": "ksc"}, "als does not take tuning"),
        (NOISE, {"bandwidths": (1, 1)}, "auto does not take bandwidths"),
        (NOISE, {"method": "sparse", "lambdas": (1, 1), "tuning": "ksc"}, "not both"),
        (NOISE, {"method": "banded", "min_bandwidth": 2, "max_bandwidth": 1}, "above"),
        (NOISE, {"lags": (1, 1)}, "distinct"),
        (NOISE, {"ridge": -1}, "ridge"),
        (NOISE, {"method": "arima"}, "one of"),
        (NOISE, {"preprocess": Preprocess(seasonal_means=True)}, "season_length"),
    ],
)
def test_bad_input_names_its_cause(values, options, cause):
    with pytest.raises(InputError, match=cause):
        fit(values, FitSpec(**options))


@pytest.mark.parametrize("method", ["auto", "sparse"])
def test_progress_only_moves_forward(method):
    fractions = []
    fit(autoregressive(), FitSpec(method=method), lambda stage, done: fractions.append(done))
    assert len(fractions) > 3
    assert np.diff([0, *fractions, 1]).min() > -1e-12


def test_residual_autocorrelation_shows_a_lag_that_was_left_out():
    values = np.random.default_rng(0).normal(size=(400, 3, 3))
    for t in range(4, 400):
        values[t] += 0.7 * values[t - 4]
    without, with_it = (
        fit(values, FitSpec(method="als", lags=lags)).diagnostics["residuals"]
        for lags in [(1,), (4,)]
    )
    assert without["autocorrelation"][3] > 0.5
    assert np.abs(with_it["autocorrelation"]).max() < with_it["bound"]


def test_the_holdout_scores_a_model_that_has_not_seen_it():
    values = autoregressive(100)
    holdout = fit(values, FitSpec(method="als", tol=1e-3)).diagnostics["holdout"]
    early = fit(values[:80], FitSpec(method="als", tol=1e-3)).model
    errors = [values[t] - early.forecast(values[:t]).mean[0] for t in range(80, 100)]
    assert (holdout["train_size"], holdout["steps"]) == (80, 20)
    assert holdout["scores"][0]["mae"] == pytest.approx(np.abs(errors).mean())


def test_a_notice_names_rows_by_their_labels():
    notice = Notice("singular", "Constant.", rows=tuple(range(1, 13)), columns=(0,))
    text = notice.text("abcdefghijklm", ["north"])
    assert text == "Constant. Rows: b, c, d, e, f, g, h, i, j, k and 2 more. Columns: north."
