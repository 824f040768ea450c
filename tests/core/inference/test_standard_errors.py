import tracemalloc

import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.stats import false_discovery_control

import core
from core import FitSpec, InputError, Model, Preprocess
from core.common.dynamics import Dynamics
from core.inference import discoveries, impulses, sandwich
from tests.core.estimators.cases import one_lag, two_lags


def fitted(series, method="als", **options):
    return core.fit(series, FitSpec(method=method, standard_errors=True, **options))


def flat(terms, *names):
    return np.concatenate([getattr(term, name).ravel() for name in names for term in terms])


def codes(fit):
    return [warning.code for warning in fit.warnings]


def textbook_errors(series, terms):
    """The sandwich from a numerical Hessian, bordered by the constraints `‖A‖_F = 1`."""
    count, (_, p1, p2), depth = len(terms), series.shape, terms[-1].lag
    past = np.array([series[depth - term.lag : -term.lag] for term in terms])

    def scores(theta):
        a, b = (
            theta[: count * p1**2].reshape(-1, p1, p1),
            theta[count * p1**2 :].reshape(-1, p2, p2),
        )
        errors = series[depth:] - np.einsum("lik,ltkn,ljn->tij", a, past, b)
        for_a = np.einsum("tij,ltkn,ljn->tlik", errors, past, b)
        for_b = np.einsum("tij,lik,ltkn->tljn", errors, a, past)
        return np.hstack([part.reshape(len(errors), -1) for part in (for_a, for_b)])

    theta = flat(terms, "A", "B")
    free = theta != 0
    hessian = approx_fprime(theta, lambda at: scores(at).sum(axis=0), 1e-7)[np.ix_(free, free)]
    norms = np.zeros((count, len(theta)))
    for index, term in enumerate(terms):
        norms[index, index * p1**2 : (index + 1) * p1**2] = term.A.ravel()
    bordered = np.block([[hessian, norms[:, free].T], [norms[:, free], np.zeros((count, count))]])
    influences = scores(theta)[:, free] @ np.linalg.inv(bordered)[:-count, :-count]
    errors = np.zeros(len(theta))
    errors[free] = np.linalg.norm(influences, axis=0)
    return errors


@pytest.mark.parametrize("method", ["als", "banded"])
@pytest.mark.parametrize("size", [(4, 2), (2, 4)])
def test_they_equal_the_textbook_sandwich(method, size, monkeypatch):
    monkeypatch.setattr(sandwich, "BLOCK_VALUES", 20_000)
    series = two_lags((3000, *size))
    model = fitted(series, method, lags=(1, 3)).model
    found = flat(model.standard_errors, "A_se", "B_se")
    np.testing.assert_allclose(found, textbook_errors(series, model.terms), rtol=0.01)


def test_the_likelihood_is_more_precise_where_errors_are_correlated():
    term = core.simulate_banded((1, 4, 3))
    series = np.random.default_rng(0).standard_normal((600, 4, 3)) @ (np.eye(3) + 1)
    for t in range(1, 600):
        series[t] += term.A @ series[t - 1] @ term.B.T
    als, mle = (fitted(series, method).model.standard_errors[0] for method in ("als", "mle"))
    assert np.linalg.norm(mle.A_se) < 0.8 * np.linalg.norm(als.A_se)


@pytest.mark.parametrize("options", [{"method": "sparse"}, {"ridge": 0.5}])
def test_a_penalised_fit_is_given_estimates_without_the_penalty(options):
    plain, model = fitted(one_lag()).model, fitted(one_lag(), **options).model
    assert (plain.debiased, model.debiased) == (False, True)
    (found,), (wanted,) = model.standard_errors, plain.standard_errors
    np.testing.assert_allclose(np.kron(found.B, found.A), np.kron(wanted.B, wanted.A), atol=1e-6)
    np.testing.assert_allclose(found.B_se, wanted.B_se, atol=1e-6)
    # The trace of this A is near zero, and the two fits settle on opposite signs.
    assert np.vdot(found.A, model.terms[0].A) > 0.9
    (band,), response = model.impulse_intervals(1, 1, 3), model.impulse_response(1, 1, 3)
    assert ((band.lower <= response) & (response <= band.upper)).all()


@pytest.mark.parametrize("method", ["als", "mle", "banded", "sparse"])
def test_they_change_no_forecast_and_survive_storage(method):
    series = one_lag()
    model, plain = fitted(series, method).model, core.fit(series, FitSpec(method=method)).model
    stored = Model.from_arrays(model.to_arrays())
    np.testing.assert_array_equal(stored.forecast(series, 3).mean, plain.forecast(series, 3).mean)
    names = ("A_se", "B_significant")
    np.testing.assert_array_equal(*(flat(m.standard_errors, *names) for m in (stored, model)))
    np.testing.assert_array_equal(*(m.impulse_intervals(0, 0, 2)[0].upper for m in (stored, model)))
    assert plain.standard_errors == ()
    with pytest.raises(InputError, match="standard_errors"):
        plain.impulse_intervals(0, 0, 2)


def test_bands_follow_the_derivative_of_the_response(monkeypatch):
    monkeypatch.setattr(impulses, "_STATE_VALUES", 1000)
    series = two_lags().cumsum(axis=0) * np.arange(1, 4)
    model = fitted(series, lags=(1, 3), preprocess=Preprocess(difference=True, scale=True)).model
    sketch, response = model._pipeline.inference.sketch, model.impulse_response(1, 2, 6)

    def derivative(a, b):
        moved = Model.from_arrays(model.to_arrays())
        terms = [
            core.Term(t.lag, t.A + 1e-5 * da.astype(float), t.B + 1e-5 * db.astype(float))
            for t, da, db in zip(model.terms, a, b, strict=True)
        ]
        object.__setattr__(moved._predictor, "dynamics", Dynamics(tuple(terms)))
        return (moved.impulse_response(1, 2, 6) - response) / 1e-5

    errors = np.linalg.norm(list(map(derivative, sketch.a_probes, sketch.b_probes)), axis=0)
    narrow, wide = model.impulse_intervals(1, 2, 6, levels=(80, 95))
    np.testing.assert_allclose(wide.upper - response, 1.96 * errors, rtol=1e-3, atol=1e-9)
    np.testing.assert_allclose(response - narrow.lower, 1.2816 * errors, rtol=1e-3, atol=1e-9)


def test_the_sketch_of_a_large_model_keeps_its_variances():
    model = fitted(one_lag((500, 14, 9))).model
    probes = model._pipeline.inference.sketch.a_probes
    assert len(probes) == sandwich.PROBES
    ratios = np.linalg.norm(probes[:, 0], axis=0) / model.standard_errors[0].A_se
    assert abs(ratios.mean() - 1) < 0.02
    assert np.abs(ratios - 1).max() < 0.2


def test_discoveries_are_those_of_benjamini_and_hochberg():
    chances = np.random.default_rng(0).random(200) ** 4
    found = discoveries._benjamini_hochberg(chances)
    np.testing.assert_array_equal(found, false_discovery_control(chances) <= 0.05)


def test_a_lag_without_an_effect_is_named_and_gets_no_mark():
    fit = fitted(one_lag((400, 6, 4)), lags=(1, 7))
    real, idle = fit.model.standard_errors
    assert codes(fit) == ["weak_term"]
    assert "chance: 7." in fit.warnings[0].message
    assert (real.A_significant.any(), idle.A_significant.any()) == (True, False)


@pytest.mark.parametrize("method", ["als", "mle", "sparse"])
def test_entries_that_the_data_do_not_determine_have_none(method):
    series = one_lag((300, 6, 4))
    series[:, 1], series[:, 4] = series[:, 0], np.nan
    fit = fitted(series, method)
    (term,) = fit.model.standard_errors
    assert np.isnan(term.A_se[0]).tolist() == [True, True, False, False, True, False]
    assert not term.A_significant[:, [0, 1, 4]][:4].any()
    assert (term.B_se > 0).all()
    assert "doubtful_standard_errors" in codes(fit)
    (band,) = fit.model.impulse_intervals(2, 0, 2)
    assert np.isnan(band.upper).all(axis=(0, 2)).tolist() == [i == 4 for i in range(6)]


@pytest.mark.parametrize("method", ["als", "mle", "banded", "sparse"])
@pytest.mark.parametrize("size", [(1, 1), (1, 3), (3, 1), (3, 2)])
@pytest.mark.parametrize("scale", [0.0, 1e-60, 1e60])
def test_awkward_series_get_the_errors_of_their_shape(method, size, scale):
    series = one_lag((80, *size))
    found = flat(fitted(series * scale, method).model.standard_errors, "A_se", "B_se")
    usual = flat(fitted(series, method).model.standard_errors, "A_se", "B_se")
    np.testing.assert_allclose(found, usual if scale else np.nan, atol=1e-4)


def test_a_fit_that_has_not_converged_still_gets_them():
    noise = np.random.default_rng(0).standard_normal((100, 5, 4))
    assert (fitted(noise, max_iter=1).model.standard_errors[0].B_se > 0).all()


def test_too_little_data_is_warned_of_or_refused():
    assert "doubtful_standard_errors" in codes(fitted(one_lag((30, 3, 2))))
    with pytest.raises(InputError, match="more observed values"):
        fitted(one_lag((4, 8, 1)))


@pytest.mark.parametrize("method", ["auto", "projection", "reduced_rank"])
def test_other_methods_refuse_them(method):
    with pytest.raises(InputError, match="use method als or banded or sparse or mle"):
        FitSpec(method=method, standard_errors=True)


@pytest.mark.slow
@pytest.mark.parametrize("shape", [(200, 50, 45), (600, 150, 2)])
def test_the_estimate_of_memory_holds(shape):
    series = one_lag(shape)
    plain, spec = (FitSpec(method="als", standard_errors=wanted) for wanted in (False, True))
    tracemalloc.start()
    core.fit(series, spec).model.to_arrays()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < spec.memory(shape) - plain.memory(shape) < 4 * peak


@pytest.mark.parametrize("mean", [0.5, 50])
def test_means_that_would_pass_for_links_are_warned_of(mean):
    series = np.random.default_rng(0).normal(size=(400, 4, 3))
    for step in range(1, 400):
        series[step] += 0.5 * series[step - 1]
    assert not codes(fitted(series))
    assert any("not centred" in each.message for each in fitted(series + mean).warnings)
    assert not codes(fitted(series + mean, preprocess=Preprocess(center=True)))
