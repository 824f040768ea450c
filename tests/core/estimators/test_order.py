import numpy as np
import pytest

import core
from core import Banded, FitSpec, InputError, simulate_banded
from tests.core.estimators.cases import factors, notice, two_lags


def shuffled(series, seed=0):
    rng = np.random.default_rng(seed)
    rows, columns = rng.permutation(series.shape[1]), rng.permutation(series.shape[2])
    return series[:, rows][:, :, columns], rows, columns


def in_order(positions):
    return (np.abs(np.diff(positions)) == 1).all()


def test_shuffled_wind_gets_its_latitudes_and_longitudes_back(real_series):
    wind = real_series("wind")[:400]
    series, rows, columns = shuffled(wind)
    fit = Banded(order="learned").fit(series)
    assert in_order(rows[list(fit.row_order_)])
    assert in_order(columns[list(fit.column_order_)])
    assert fit.rss_ == pytest.approx(Banded().fit(wind).rss_)


@pytest.mark.parametrize("options", [{}, {"lags": (1, 3)}, {"bandwidths": (1, 1)}])
def test_results_keep_the_order_of_the_series(options):
    plain = two_lags((600, 6, 5))
    series, rows, columns = shuffled(plain)
    fit, given = Banded(order="learned", **options).fit(series), Banded(**options).fit(plain)
    for found, wanted, order in zip(factors(fit), factors(given), (rows, columns), strict=True):
        np.testing.assert_allclose(found, wanted[:, order][:, :, order], atol=1e-5)
    for field in ("row_bandwidths", "bic"):
        found, wanted = (np.array(f.diagnostics_["bands"]["a"][field]) for f in (fit, given))
        np.testing.assert_allclose(found, wanted[rows], atol=1e-5)
    assert notice(fit, "weak_order") is None


def test_an_order_that_the_data_do_not_support_carries_a_warning():
    series = simulate_banded((400, 8, 7), bandwidths=(8, 1), radius=0.8).series
    message = notice(Banded(order="learned").fit(series), "weak_order").message
    assert "rows" in message
    assert "columns" not in message


@pytest.mark.parametrize("shape", [(30, 1, 1), (30, 2, 3), (3, 5, 4)])
@pytest.mark.parametrize("size", [0.0, 1.0])
def test_an_order_is_found_for_awkward_series(shape, size):
    series = size * np.random.default_rng(0).standard_normal(shape)
    series[:, 0] = 0
    fit = Banded(order="learned").fit(series)
    assert sorted(fit.column_order_) == list(range(shape[2]))
    assert np.isfinite(fit.B_).all()


@pytest.mark.parametrize(
    "options",
    [{"order": "learned"}, {"method": "als", "ordered": (True, True)}, {"ordered": (1, 2)}],
)
def test_options_of_order_are_checked(options):
    with pytest.raises(InputError, match="order"):
        FitSpec(**options)


def bands_tried(series, **options):
    candidates = core.fit(series, FitSpec(combine=False, **options)).diagnostics["selection"]
    return any(each["structure"] == "banded" for each in candidates["candidates"])


def test_auto_bands_only_on_an_order_that_the_data_or_the_caller_support():
    unordered = simulate_banded((200, 6, 5), bandwidths=(6, 5), radius=0.8).series
    assert not bands_tried(unordered)
    assert bands_tried(unordered, ordered=(True, False))
    assert bands_tried(shuffled(simulate_banded((200, 8, 7), radius=0.8).series)[0])


@pytest.mark.slow
def test_shuffling_the_labels_leaves_autos_score_alone():
    plain = simulate_banded((260, 10, 8), bandwidths=(1, 1), radius=0.9).series
    plan = core.BacktestPlan(train_size=200)
    one, other = (
        core.backtest(series, {"auto": FitSpec(horizon=1)}, plan).scores[0].rmsse
        for series in (plain, shuffled(plain)[0])
    )
    assert other == pytest.approx(one, rel=0.002)
