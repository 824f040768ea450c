from dataclasses import asdict

import numpy as np
import pytest

from core import BacktestPlan, FitSpec, InputError, backtest, fit
from core.backtesting import sum_errors
from core.evaluation.sums import BacktestSums
from tests.core.series import autoregressive, sales, with_gaps

ALS = FitSpec(method="als")


@pytest.mark.parametrize("refit", [False, True])
def test_scores_are_those_of_forecasting_origin_by_origin(refit):
    values = with_gaps(autoregressive(50), 0.05)
    plan = BacktestPlan(train_size=40, horizon=3, step=4, refit=refit, levels=(80,))
    result = backtest(values, {"als": ALS}, plan)

    errors, covered = np.full((2, 3, 3, 4, 3), np.nan)
    for index, origin in enumerate([40, 44, 48]):
        model = fit(values[: origin if refit else 40], ALS).model
        actual = values[origin : origin + 3]
        forecast = model.forecast(values[:origin], len(actual), [80])
        errors[index, : len(actual)] = actual - forecast.mean
        (bounds,) = forecast.intervals
        covered[index, : len(actual)] = (bounds.lower <= actual) & (actual <= bounds.upper)
    seen = ~np.isnan(errors)
    scale = np.nanvar(np.diff(values[:40], axis=0), axis=0)
    score = result.scores[0]

    assert result.origins == 3
    assert score.rmse == pytest.approx(np.sqrt(np.nanmean(errors**2)))
    assert score.mae == score.pmae == pytest.approx(np.nanmean(np.abs(errors)))
    assert score.rmsse == pytest.approx(np.sqrt(np.mean(np.nanmean(errors**2, (0, 1)) / scale)))
    assert score.pmse == pytest.approx(np.sqrt(np.nansum(errors**2, (2, 3))).sum() / seen.sum())
    assert score.coverage["80"] == pytest.approx(covered[seen].mean())
    assert score.by_horizon[2].rmse == pytest.approx(np.sqrt(np.nanmean(errors[:, 2] ** 2)))


def test_the_baselines_are_what_their_names_say():
    values = sales(60)
    scores = backtest(values, {}, BacktestPlan(train_size=48, season_length=12)).scores
    mae = {score.name: score.mae for score in scores}
    assert list(mae) == ["naive", "seasonal_naive", "mean", "ar"]
    assert mae["naive"] == pytest.approx(np.abs(values[48:] - values[47:-1]).mean())
    assert mae["seasonal_naive"] == pytest.approx(np.abs(values[48:] - values[36:48]).mean())
    assert mae["mean"] == pytest.approx(np.abs(values[48:] - values[:48].mean(axis=0)).mean())
    assert mae["ar"] < mae["seasonal_naive"]


def test_unobserved_steps_give_no_score():
    values = autoregressive(30)
    values[24:] = np.nan
    score = backtest(values, {"als": ALS}, BacktestPlan(levels=(80,))).scores[0]
    assert (score.rmse, score.mae, score.rmsse, score.coverage) == (None, None, None, {})


@pytest.mark.parametrize(
    ("models", "plan", "cause"),
    [
        ({"m": ALS}, {"train_size": 28, "horizon": 3}, "more than the series' 30"),
        ({"m": FitSpec(method="als", lags=(30,))}, {}, "Too few time steps"),
        ({"naive": ALS}, {}, "belongs to a baseline"),
        ({"m": ALS}, {"step": 0}, "step"),
    ],
)
def test_an_impossible_plan_names_its_cause(models, plan, cause):
    with pytest.raises(InputError, match=cause):
        backtest(autoregressive(30), models, BacktestPlan(**plan))


@pytest.mark.parametrize(
    ("name", "train_size", "expected"),
    [("wind", 400, (0.8917, 0.9450)), ("oecd", 83, (0.7288, 0.9021))],
)
def test_real_series_score_as_an_independent_implementation_does(
    real_series, name, train_size, expected
):
    scores = backtest(real_series(name), {"als": ALS}, BacktestPlan(train_size=train_size)).scores
    assert (scores[0].rmsse, scores[1].rmsse) == pytest.approx(expected, abs=5e-5)


def test_the_baselines_do_not_depend_on_the_order_of_the_models():
    models = {name: FitSpec(method="als", season_length=m) for name, m in (("a", 4), ("b", 12))}
    one, other = (backtest(sales(60), dict(order(models.items()))) for order in (iter, reversed))
    yearly = backtest(sales(60), {}, BacktestPlan(season_length=12))
    assert one.scores[2:] == other.scores[2:] == yearly.scores
    assert one.warnings[0].code == "baseline_season"


def test_levels_may_be_a_numpy_array():
    plan = BacktestPlan(levels=np.array([80, 95]), horizon=np.int64(2))
    assert list(backtest(autoregressive(40), {"als": ALS}, plan).scores[0].coverage) == ["80", "95"]


def numbers(score):
    rows = [asdict(each) for each in (score, *score.by_horizon)]
    measures = [row[name] for row in rows for name in ("rmse", "mae", "rmsse")]
    return [score.pmse, *measures, *(share for row in rows for share in row["coverage"].values())]


@pytest.mark.slow
@pytest.mark.parametrize("parts", [2, 4])
def test_stored_parts_add_up_to_the_whole(parts):
    values = with_gaps(autoregressive(50), 0.05)
    models = {"a.b": FitSpec(method="als", max_iter=1), "auto": FitSpec()}
    plan = BacktestPlan(train_size=40, horizon=3, step=3, refit=True, levels=(80, 99.5))
    whole = backtest(values, models, plan)

    computed = [sum_errors(values, models, plan, part=part, parts=parts) for part in range(parts)]
    first, *rest = (BacktestSums.from_arrays(each.outline, each.to_arrays()) for each in computed)
    merged = sum(rest, first).score()

    assert (merged.train_size, merged.origins) == (whole.train_size, whole.origins) == (40, 4)
    assert merged.warnings == whole.warnings != ()
    for ours, theirs in zip(merged.scores, whole.scores, strict=True):
        assert (ours.name, list(ours.coverage)) == (theirs.name, ["80", "99.5"])
        assert numbers(ours) == pytest.approx(numbers(theirs), rel=1e-13)
