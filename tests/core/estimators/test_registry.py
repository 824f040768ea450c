from dataclasses import fields

import numpy as np
import pytest
from sklearn.pipeline import make_pipeline

import core
from core import FitSpec, InputError
from core.estimators.registry import METHODS
from tests.core.estimators.cases import one_lag

SERIES = one_lag((60, 4, 3))
EVERY_METHODS_OPTIONS = {"lags", "tol", "max_iter", "ridge", "seed", "first", "stopping"}
each_method = pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)


@each_method
def test_an_entry_lists_the_options_of_its_class(method):
    own = set(method.load()().get_params())
    # `core.fit` makes standard errors after the estimator has run.
    assert (
        set(method.options) - {"standard_errors"}
        <= own
        <= {field.name for field in fields(FitSpec)}
    )
    assert own - set(method.options) <= EVERY_METHODS_OPTIONS


@each_method
def test_an_entry_makes_a_public_class_and_a_method_of_fit(method):
    assert method.class_name in dir(core)
    alone = getattr(core, method.class_name)().fit(SERIES)
    (term,) = core.fit(SERIES, FitSpec(method=method.name)).model.terms
    np.testing.assert_allclose(term.A, alone.A_, atol=1e-12)


@each_method
@pytest.mark.parametrize("target", [(), (SERIES,)], ids=["no y", "y"])
def test_an_estimator_works_in_a_pipeline(method, target):
    pipeline = make_pipeline(method.load()(lags=np.array([1]))).fit(SERIES, *target)
    expected = method.load()().fit(SERIES).predict(SERIES)
    np.testing.assert_array_equal(pipeline.predict(SERIES), expected)


@pytest.mark.parametrize(
    "options", [{"lags": (1.5,)}, {"tol": 0}, {"bandwidths": (1, -1)}, {"first": "c"}]
)
def test_a_spec_and_an_estimator_refuse_an_option_in_the_same_words(options):
    with pytest.raises(InputError) as by_spec:
        FitSpec(method="banded", **options)
    with pytest.raises(InputError) as by_estimator:
        core.Banded(**options).fit(SERIES)
    assert str(by_spec.value) == str(by_estimator.value)


def test_dir_lists_what_core_offers():
    assert dir(core) == sorted(core.__all__)
    assert all(hasattr(core, name) for name in dir(core))
