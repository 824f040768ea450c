"""The standard errors of a named method's fit."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from sklearn.base import clone

from core.common import Array, InputError, Notice
from core.estimators.als import ALS
from core.estimators.banded import Banded
from core.estimators.base import Estimator
from core.estimators.mle import MLE
from core.estimators.solvers.system import Factors
from core.estimators.sparse import Sparse
from core.inference.estimation import infer, inference_warnings
from core.inference.results import Inference
from core.inference.sandwich import Regression
from core.model.predictor import Predictor


def standard_errors(
    values: Array, predictor: Predictor, fitted: Estimator, radius: float
) -> tuple[Inference, tuple[Notice, ...]]:
    filled = predictor.fill(values)
    z = filled.z[predictor.transform.order :]
    observed = 1 - filled.unseen[predictor.min_history :].mean(axis=0)
    estimator = _without_penalty(fitted, z)
    inference = infer(_regression(z, estimator, fitted), observed, estimator is not fitted)
    if isinstance(estimator, Banded) and estimator.bandwidths is None:
        # BIC drops weak entries at the edge of a band, whose effects would then seem surely zero.
        widths = tuple(width + 1 for width in estimator.bandwidths_)
        wider = clone(estimator).set_params(
            bandwidths=widths, min_bandwidth=None, max_bandwidth=None
        )
        with suppress(InputError):  # There may be too few values for the wider bands.
            sketch = infer(_regression(z, wider.fit(z), fitted), observed, True).sketch
            inference = replace(inference, sketch=sketch)
    return inference, tuple(inference_warnings(inference, z, radius))


def _without_penalty(fitted: Estimator, z: Array) -> Estimator:
    """A penalty biases the estimates by as much as their standard errors, or more."""
    if isinstance(fitted, Sparse):
        return ALS(lags=fitted.lags, tol=fitted.tol, max_iter=fitted.max_iter).fit(z)
    unpenalised: Estimator = clone(fitted).set_params(ridge=0.0)
    return unpenalised.fit(z) if fitted.ridge else fitted


def _regression(z: Array, estimator: Estimator, like: Estimator) -> Regression:
    a, b = (np.array([getattr(term, side) for term in estimator.terms_]) for side in "AB")
    # Where the trace of A is near zero, two fits can settle on opposite signs.
    overlaps = np.einsum("lij,lij->l", a, [term.A for term in like.terms_])
    signs = np.where(overlaps < 0, -1.0, 1.0)[:, None, None]
    whiteners = estimator.whiteners_ if isinstance(estimator, MLE) else None
    lags = [term.lag for term in estimator.terms_]
    return Regression(z, lags, Factors(signs * a + 0.0, signs * b + 0.0), whiteners)
