import numpy as np
import pytest

from core.estimators import ALS, MLE
from core.estimators.solvers import direct, moments
from core.estimators.solvers.moments import Moments
from core.estimators.solvers.starts import descend
from core.estimators.solvers.sweeps import StoppingRule
from core.estimators.solvers.system import Factors
from tests.core.estimators import oracle
from tests.core.estimators.cases import assert_factors, factors, one_lag, two_lags

LAGS = (1, 3)
SERIES = two_lags((90, 5, 3))


@pytest.fixture(params=["tables", "direct", "direct in pieces"])
def strategy(request, monkeypatch):
    if request.param != "tables":
        monkeypatch.setattr(moments, "TABLE_BYTES", 0)
    if "pieces" in request.param:
        monkeypatch.setattr(moments, "GROUP_BYTES", 0)
        for name in ("_BLOCK_VALUES", "_SHORTEST_PRODUCT", "_PIECE_FLOPS"):
            monkeypatch.setattr(direct, name, 1)


def literal(side, other, target=None):
    x, y = oracle.designs(SERIES if side == "a" else SERIES.mT, LAGS, other)
    if target is None:
        return x, y
    return x[-len(target) :], target.mT if side == "a" else target


def assert_system(system, x, y):
    regressors, observed = oracle.stack(x), oracle.stack(y)
    np.testing.assert_allclose(system.gram, regressors.T @ regressors, atol=1e-9)
    np.testing.assert_allclose(system.cross, observed.T @ regressors, atol=1e-9)
    np.testing.assert_allclose(system.squares, (observed**2).sum(axis=0))
    assert (system.steps, system.width) == y.shape[:2]


@pytest.mark.usefixtures("strategy")
@pytest.mark.parametrize(("side", "width"), [("a", 3), ("b", 5)])
def test_every_strategy_gives_the_literal_sums(side, width):
    rng = np.random.default_rng(0)
    other, target = rng.normal(size=(2, width, width)), rng.normal(size=(70, 5, 3))
    data = Moments(SERIES, LAGS, sweeps=1000)
    x, y = literal(side, other)
    assert_system(data.system(side, other), x, y)
    assert_system(data.with_target(target).system(side, other), *literal(side, other, target))
    assert_system(data.whole(side, other), x, y)

    groups = [np.sort(rng.permutation(87)[:50]) for _ in range(8)]
    for group, part in zip(groups, data.parts(side, other, groups), strict=True):
        assert_system(part(), x[group], y[group])

    whitener = rng.normal(size=(width, width))
    whitened = oracle.stack(whitener @ np.concatenate([x, y], axis=2))
    np.testing.assert_allclose(
        data.weighted(side, other, whitener), whitened.T @ whitened, atol=1e-8
    )


@pytest.mark.parametrize("estimator", [ALS, MLE])
def test_the_estimate_does_not_depend_on_the_strategy(monkeypatch, estimator):
    expected = factors(estimator(tol=1e-10).fit(one_lag()))
    monkeypatch.setattr(moments, "TABLE_BYTES", 0)
    monkeypatch.setattr(moments, "_ROUGH_FLOPS", 0)
    assert_factors(estimator(tol=1e-10).fit(one_lag()), expected, 1e-9)


@pytest.mark.parametrize(
    ("change", "safe"),
    [
        (lambda series: series, True),
        (lambda series: series + 1e3, False),
        (lambda series: series * 1e30, False),
        (lambda series: series * np.logspace(-25, 0, 6)[:, None], False),
        (lambda series: np.concatenate([1e60 * series[:1], series]), False),
    ],
    ids=["ordinary", "collinear", "huge", "tiny row", "huge first step"],
)
def test_single_precision_is_used_only_where_it_is_safe(monkeypatch, change, safe):
    monkeypatch.setattr(moments, "TABLE_BYTES", 0)
    monkeypatch.setattr(moments, "_ROUGH_FLOPS", 0)
    data = Moments(change(one_lag()), (1,))
    assert data.system("a", np.eye(4)[None], rough=True).rough == safe
    last = descend(data, Factors.identity(1, 6, 4), StoppingRule(max_iter=2))
    assert not any(system.rough for system in last.systems)


def test_a_warm_start_goes_on_from_where_a_capped_run_stopped():
    data, start = Moments(SERIES, LAGS), Factors.identity(2, 5, 3)
    capped = descend(data, start, StoppingRule(max_iter=2))
    assert (len(capped.changes), capped.converged) == (2, False)
    resumed = descend(data, capped.factors, StoppingRule())
    assert resumed.rss < capped.rss
    assert resumed.rss == pytest.approx(descend(data, start, StoppingRule()).rss)
    assert len(descend(data, resumed.factors, StoppingRule()).changes) == 1


def test_a_target_must_leave_room_for_the_lags():
    with pytest.raises(ValueError, match="room"):
        Moments(SERIES, LAGS, target=SERIES[2:])
