"""Sums and sample paths, against a dense covariance matrix and against each other."""

from itertools import islice
from statistics import NormalDist

import numpy as np
import pytest

import core
from core.model.dependence import SHARED_ALONG, Dependence
from core.model.joint import AXIS_NAMES, JointDistribution

SUMS = [[AXIS_NAMES[axis] for axis in axes] for axes in SHARED_ALONG[1:]]
SHARES = (0.05, 0.1, 0.15, 0.0, 0.05, 0.02, 0.08, 0.1)


def sales(steps=150, shape=(3, 4), seed=0):
    """Positive and skewed, with a lasting shock that all cells share."""
    rng = np.random.default_rng(seed)
    logs = 0.1 * (rng.normal(size=(steps, *shape)) + rng.normal(size=(steps, 1, 1)))
    for t in range(1, steps):
        logs[t] += 0.6 * logs[t - 1]
    return rng.uniform(50, 150, shape) * np.exp(logs)


@pytest.fixture(scope="module", params=["als", "auto"])
def model(request):
    return core.fit(sales(), core.FitSpec(method=request.param, horizon=4)).model


@pytest.mark.parametrize("axes", SHARED_ALONG[1:])
def test_sums_of_normal_errors_are_those_of_the_dense_covariance(axes):
    spec = core.FitSpec(method="als", lags=(1, 2), preprocess=core.Preprocess(difference=True))
    predictor, horizon = core.fit(sales(), spec).model._predictor, 4
    errors = predictor.errors(predictor.fill(sales()))[3:].reshape(-1, 12)
    covariance = errors.T @ errors / len(errors)
    responses = list(islice(predictor.propagate(np.eye(12).reshape(12, 3, 4)), horizon))
    reach = sum(
        np.kron(np.eye(horizon, k=-k), r.reshape(12, 12).T) for k, r in enumerate(responses)
    )
    dense = reach @ np.kron(np.eye(horizon), covariance) @ reach.T
    size = np.sqrt(np.diag(dense)).reshape(horizon, 3, 4)
    adding = np.eye(48).reshape(horizon, 3, 4, 48).sum(axis=axes).reshape(-1, 48)

    joint = JointDistribution(0 * size, lambda z: z * size, Dependence(predictor, horizon))
    (upper,) = joint.quantiles(np.array([1.5]), axes)
    np.testing.assert_allclose(
        upper.ravel(), 1.5 * np.sqrt(np.diag(adding @ dense @ adding.T)), 1e-3
    )


def test_drawn_scores_have_the_variances_that_are_computed(model):
    dependence = Dependence(model._predictor, 3, SHARES)
    scores = dependence.draw(20_000, np.random.default_rng(0))
    weights = np.random.default_rng(1).uniform(size=scores.shape[1:])
    np.testing.assert_allclose(scores.var(axis=0), 1, atol=0.05)
    for axes in SHARED_ALONG[1:]:
        drawn = (weights * scores).sum(axis=tuple(a + 1 for a in axes), keepdims=True).var(axis=0)
        np.testing.assert_allclose(drawn, dependence.variance(weights, axes), rtol=0.05)


@pytest.mark.parametrize("sum_over", [[], *SUMS], ids=str)
def test_paths_agree_with_the_intervals_of_cells_and_of_sums(model, sum_over):
    forecast = model.forecast(sales(), 4, [80], 150, sum_over=sum_over, samples=10_000)
    (interval,) = forecast.intervals
    np.testing.assert_allclose((forecast.samples < interval.lower).mean(axis=0), 0.1, atol=0.02)
    np.testing.assert_allclose((forecast.samples > interval.upper).mean(axis=0), 0.1, atol=0.02)
    axes = tuple(AXIS_NAMES.index(name) for name in sum_over)
    cells = model.forecast(sales(), 4, origin=150).mean
    np.testing.assert_allclose(forecast.mean, cells.sum(axis=axes, keepdims=True))


def test_a_sum_of_many_skewed_independent_parts_is_nearly_normal(model):
    mean, chance = np.full((50, 3, 4), 0.2), NormalDist().inv_cdf(0.8)
    independent = Dependence(model._predictor, 50, (1.0,))
    joint = JointDistribution(mean, lambda z: (z - chance + 0.5).clip(0, 1) + 0 * mean, independent)
    scores = np.array([-1.2816, 1.2816])
    expected = np.quantile(joint.paths(4000, 0).sum(axis=(1, 2, 3)), [0.1, 0.9])
    # Within a tenth of the sum's standard deviation.
    np.testing.assert_allclose(np.ravel(joint.quantiles(scores, (0, 1, 2))), expected, atol=0.8)


def test_the_total_of_many_intermittent_cells_stays_near_its_mean():
    rng = np.random.default_rng(0)
    counts = rng.poisson(rng.uniform(0.1, 0.6, (1, 400)), (60, 1, 400)).astype(float)
    model = core.fit(counts, core.FitSpec(horizon=6)).model
    total = model.forecast(counts, 6, [80], 60, sum_over=["columns", "time"])
    assert 0 < total.intervals[0].lower < total.mean < total.intervals[0].upper


def test_explained_sums_add_up():
    values, price = sales(), np.random.default_rng(1).normal(size=(153, 3, 4))
    values *= np.exp(0.3 * price[:150])
    model = core.fit(values, covariates={"price": price[:150]}).model
    options = {"covariates": {"price": price}, "explain": True}
    cells, sums = (model.forecast(values, 3, sum_over=over, **options) for over in ([], ["rows"]))
    np.testing.assert_allclose(sums.effects["price"][:, 0], cells.effects["price"].sum(axis=1))
    np.testing.assert_allclose(sums.baseline + sum(sums.effects.values()), sums.mean)


def test_a_sum_of_one_part_is_that_part(model):
    plain = model.forecast(sales(), 1, origin=150, quantiles=[0.03, 0.6])
    summed = model.forecast(sales(), 1, origin=150, quantiles=[0.03, 0.6], sum_over=["time"])
    for one, other in zip(plain.quantiles, summed.quantiles, strict=True):
        np.testing.assert_array_equal(one.values, other.values)


def test_a_seed_fixes_the_paths_and_their_sums(model):
    def paths(seed, sum_over=()):
        return model.forecast(
            sales(), 3, origin=150, samples=5, seed=seed, sum_over=sum_over
        ).samples

    np.testing.assert_allclose(paths(1).sum(axis=2, keepdims=True), paths(1, ["rows"]))
    assert not np.array_equal(paths(1), paths(2))


def test_paths_and_sums_stay_within_bounds():
    values = sales().clip(70, 130)
    model = core.fit(values, core.FitSpec(method="als", bounds=core.Bounds(70, 130))).model
    paths = model.forecast(values, 6, samples=200).samples
    assert (paths.min(), paths.max()) == (70, 130)
    sums = model.forecast(values, 6, quantiles=[1e-9, 0.1, 0.5, 1 - 1e-9], sum_over=["time"])
    cuts = np.array([quantile.values for quantile in sums.quantiles])
    assert (np.diff(cuts, axis=0) >= 0).all()
    assert 420 - 1e-9 <= cuts.min() < cuts.max() <= 780 + 1e-9


def test_a_cell_without_a_forecast_is_left_out_with_a_warning():
    values = sales()
    values[:, 0, 0] = values[:, 2] = np.nan
    model = core.fit(values, core.FitSpec(method="als")).model
    forecast = model.forecast(values, 2, [80], sum_over=["columns"], samples=2)
    np.testing.assert_allclose(
        forecast.mean[:, 0, 0], model.forecast(values, 2).mean[:, 0, 1:].sum(1)
    )
    for part in (forecast.mean, forecast.intervals[0].upper, forecast.samples[0]):
        assert np.isnan(part[0, :, 0]).tolist() == [False, False, True]
    assert "partial_sums" in [warning.code for warning in forecast.warnings]


def test_a_stored_model_gives_the_same_sums(model):
    restored = core.Model.from_arrays(model.to_arrays())
    one, other = (m.forecast(sales(), 3, [80], 150, sum_over=["rows"]) for m in (model, restored))
    np.testing.assert_array_equal(one.intervals[0].upper, other.intervals[0].upper)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"sum_over": ["cells"]}, "not 'cells'"),
        ({"samples": -1}, "samples"),
        ({"seed": 0.5}, "seed"),
    ],
)
def test_bad_options_are_named(model, options, words):
    with pytest.raises(core.InputError, match=words):
        model.forecast(sales(), **options)


@pytest.mark.slow
@pytest.mark.parametrize("sum_over", [["rows", "columns"], ["time"]], ids=str)
def test_a_backtest_scores_sums_of_what_was_observed(sum_over):
    values = sales(500)
    values[300::7, 1, 2] = np.nan
    plan = core.BacktestPlan(train_size=250, horizon=3, step=2, levels=[80], sum_over=sum_over)
    spec = core.FitSpec(method="als", preprocess=core.Preprocess(center=True))
    scores = {score.name: score for score in core.backtest(values, {"als": spec}, plan).scores}
    assert 0.72 < scores["als"].coverage["80"] < 0.88

    latest, axes = core.common.cells.forward_fill(values), tuple(map(AXIS_NAMES.index, sum_over))
    ends = range(250, 498 if 0 in axes else 500, 2)
    errors = [np.nansum(values[t : t + 3] - latest[t - 1], axis=axes).ravel() for t in ends]
    assert scores["naive"].mae == pytest.approx(np.abs(np.concatenate(errors)).mean())
