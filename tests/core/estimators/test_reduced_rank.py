import numpy as np
import pytest

import core
from core import ALS, FitSpec, InputError, ReducedRank
from tests.core.estimators.cases import assert_factors, factors, one_lag, two_lags


@pytest.mark.parametrize(
    ("name", "steps", "ranks", "rss"),
    [("oecd", None, (2, 2), 1185.9512), ("wind", 400, (6, 5), 235791.1958)],
)
def test_the_residuals_equal_those_of_tensorts(real_series, name, steps, ranks, rss):
    series = real_series(name)[:steps]
    fit = ReducedRank(ranks=ranks).fit(series)
    assert fit.converged_
    assert np.square(series[1:] - fit.A_ @ series[:-1] @ fit.B_.T).sum() == pytest.approx(
        rss, abs=1e-3
    )


def test_full_ranks_give_least_squares():
    assert_factors(ReducedRank(ranks=(6, 4)).fit(one_lag()), factors(ALS().fit(one_lag())), 1e-5)


def test_all_lags_share_the_rank():
    a, b = factors(ReducedRank(lags=(1, 3), ranks=(2, 1)).fit(two_lags()))
    assert [np.linalg.matrix_rank(np.hstack(side)) for side in (a, b)] == [2, 1]


def test_the_summary_has_the_ranks_with_the_least_bic():
    fit = core.fit(one_lag(), FitSpec(method="reduced_rank"))
    (term,), chosen = fit.model.terms, fit.diagnostics["ranks"]
    assert fit.summary.ranks == tuple(np.argmin(chosen[side]["bic"]) + 1 for side in "ab")
    assert fit.summary.ranks == (np.linalg.matrix_rank(term.A), np.linalg.matrix_rank(term.B))


@pytest.mark.parametrize(("ranks", "cause"), [((0, 1), "at least 1"), ((2, 5), "only 4 columns")])
def test_impossible_ranks_are_refused(ranks, cause):
    with pytest.raises(InputError, match=cause):
        ReducedRank(ranks=ranks).fit(one_lag())
    with pytest.raises(InputError, match=cause):
        FitSpec(method="reduced_rank", ranks=ranks).check(one_lag().shape)
