from types import SimpleNamespace

import numpy as np
import pytest

from app.reports import wording
from app.reports.sections.accuracy import compare
from app.reports.sections.coefficients import show, strength
from app.reports.sections.summary import half_life, radius_text
from core import OwnLag, Term


def holdout(model, ar=1.0, naive=2.0, mean=3.0):
    errors = {"model": model, "naive": naive, "seasonal_naive": naive, "mean": mean, "ar": ar}
    scores = [{"name": name, "rmse": e, "mae": e, "rmsse": e} for name, e in errors.items()]
    return {"train_size": 80, "steps": 20, "scores": scores, "used_in_selection": False}


@pytest.mark.parametrize(
    ("error", "verdict", "phrase"),
    [
        (0.8, "ahead", "20% below those of the best simple forecast, an autoregression"),
        (0.8, "ahead", "60% below those of repeating the last value"),
        (0.995, "level", "within 1%"),
        (1.005, "level", "within 1%"),
        (1.3, "behind", "30% larger"),
        (12.0, "behind", "12.0 times"),
        (None, "behind", "far larger"),
    ],
)
def test_the_verdict_is_against_the_best_baseline(error, verdict, phrase):
    accuracy = compare(holdout(error))
    assert accuracy.verdict == verdict
    assert phrase in accuracy.finding


def test_scores_are_ranked_and_a_baseline_is_not_listed_twice():
    entries = compare(holdout(1.5)).entries
    assert [entry.figures[0] for entry in entries] == ["1.000", "1.500", "2.000", "3.000"]
    assert [entry.bar for entry in entries] == pytest.approx([1 / 3, 1 / 2, 2 / 3, 1])
    assert [entry.is_model for entry in entries] == [False, True, False, False]


@pytest.mark.parametrize(("mean", "truncated"), [(6.0, False), (6.1, True), (None, True)])
def test_a_bar_is_drawn_to_scale_or_marked_as_truncated(mean, truncated):
    entries = compare(holdout(1.5, mean=mean)).entries
    assert [entry.bar for entry in entries] == pytest.approx([1 / 6, 1 / 4, 1 / 3, 1])
    assert [entry.truncated for entry in entries] == [False, False, False, truncated]


def test_rounding_error_is_a_tie_but_a_small_series_has_small_errors():
    assert compare(holdout(1e-15, 0, 0, 0), magnitude=7).verdict == "level"
    assert compare(holdout(1e-15, 0, 0, 0), magnitude=7e-15).verdict == "behind"


def test_nothing_observed_is_no_comparison():
    assert compare(holdout(None, None, None, None)) is None


def test_the_strength_of_terms_is_that_of_their_kronecker_sum():
    rng = np.random.default_rng(0)
    terms = [Term(1, rng.normal(size=(3, 3)), rng.normal(size=(4, 4))) for _ in range(3)]
    whole = sum(np.kron(term.B, term.A) for term in terms)
    assert strength(terms) == pytest.approx(np.linalg.norm(whole) / np.sqrt(12))


def test_an_average_is_shown_by_the_few_parts_that_matter():
    a, other, b = np.eye(3), np.tri(3), np.eye(2)
    sizes = [(1, other, 0.1), (1, a, 0.9), (2, a, -0.9), (3, other, 0.01), (4, 0 * a, 1)]
    terms = [Term(lag, matrix, size * b) for lag, matrix, size in sizes]

    def shown(terms, own_weight):
        own_lags = [OwnLag(lag, np.full((3, 2), own_weight * lag)) for lag in (1, 12)]
        return show(
            SimpleNamespace(
                model=SimpleNamespace(compact_terms=terms, own_lags=own_lags, standard_errors=()),
                result=SimpleNamespace(row_order=None, column_order=None),
                recent=SimpleNamespace(rows="abc", columns="xy"),
                diagnostics={"selection": {}},
            )
        )

    found = shown(terms, own_weight=0.001)
    assert (found.term_count, [a.lag for a, _ in found.terms]) == (4, [1])
    assert found.terms[0][0].zeros == pytest.approx(2 / 3)
    assert found.strongest_own is None
    assert shown(terms, own_weight=0.05).strongest_own.lag == 12
    only_own = shown(terms[-1:], own_weight=0.001)
    assert (only_own.terms, only_own.strongest_own.lag) == ([], 12)


def test_stability_in_figures():
    assert [half_life(radius) for radius in (0, 0.5, 1, 2**0.25)] == pytest.approx(
        [0, 1, np.inf, 4]
    )
    assert [radius_text(radius) for radius in (0.91234, 0.99996, 1)] == ["0.912", "0.99996", "1"]


@pytest.mark.parametrize(
    ("frequency", "labels", "words", "times"),
    [
        ("PT6H", ["2024-01-01T00:00:00"], "every 6 hours", ["2024-01-01 00:00"]),
        ("PT1S", ["2024-01-01T00:00:01Z"], "every second", ["2024-01-01 00:00:01 UTC"]),
        ("P1D", ["2024-01-01T00:00:00"], "daily", ["2024-01-01"]),
        ("P3M", ["2024-01-01T00:00:00"], "quarterly", ["2024-01"]),
        ("P1M", ["2024-01-31T00:00:00"], "monthly", ["2024-01-31"]),
        ("P5Y", ["2020-01-01T00:00:00"], "every 5 years", ["2020"]),
        (None, ["2024-01-01T09:30:00"], "at irregular times", ["2024-01-01 09:30"]),
        ("1", [0, 9], "", ["step 0", "step 9"]),
        ("1", [1990, 2024], "", ["1990", "2024"]),
    ],
)
def test_times_lose_only_what_says_nothing(frequency, labels, words, times):
    assert wording.frequency(frequency) == words
    assert wording.times(labels, SimpleNamespace(start=labels[0], frequency=frequency)) == times


def test_lags_are_told_in_runs():
    assert wording.lags([12, 1, 2, 3, 13]) == "lags 1–3, 12 and 13"
    assert wording.lags(range(1, 60, 2)) == "30 lags from 1 to 59"
