"""From a fitted regression to its standard errors, and the warnings about them."""

from collections.abc import Iterator

import numpy as np

from core.common import Array, InputError, Notice
from core.inference.discoveries import significant, weak_terms
from core.inference.results import Inference, Sketch, StandardErrors
from core.inference.sandwich import Regression, covariance

_FEW_STEPS = 50
# In squared standard errors, for the average cell.
_LARGEST_MEAN = 12.0


def infer(regression: Regression, observed: Array, debiased: bool) -> Inference:
    """`observed` (p1, p2) is the share of each cell's values that are not filled gaps."""
    a, b = regression.factors
    steps = len(regression.series) - max(regression.lags)
    values, free = steps * observed.sum(), np.count_nonzero(a) + np.count_nonzero(b) - len(a)
    if values <= free:
        raise InputError(
            f"Standard errors need more observed values ({values:,.0f}) than free coefficients "
            f"({free:,}). Add data, use fewer lags, or fit without standard_errors."
        )
    errors, probes = [], []
    for side, axis in zip(covariance(regression), (1, 0), strict=True):
        # Filled values count in H as if they were data.
        share = observed.sum(axis) / np.count_nonzero(observed, axis).clip(min=1)
        widening = 1 / np.where(share > 0, share, 1)[:, None]
        errors.append(np.sqrt(side.variances) * widening)
        probes.append((side.probes * widening).astype(np.float32))
    marks = significant(a, b, errors[0], errors[1], steps)
    terms = tuple(map(StandardErrors, regression.lags, a, b, *errors, *marks))
    sketch = Sketch(regression.factors.terms(regression.lags), probes[0], probes[1])
    return Inference(terms, debiased, sketch)


def inference_warnings(inference: Inference, z: Array, radius: float) -> Iterator[Notice]:
    """`z` is the preprocessed series, without gaps."""
    terms = inference.terms
    steps = len(z) - max(term.lag for term in terms)
    b, a_se, b_se = (np.array([getattr(t, name) for t in terms]) for name in ("B", "A_se", "B_se"))
    if weak := [str(terms[i].lag) for i in np.flatnonzero(weak_terms(b, a_se, b_se))]:
        yield Notice(
            "weak_term",
            f"At these lags the whole effect could be chance: {', '.join(weak)}. Their standard "
            "errors are too small, and none of their entries is marked as significant. Leave "
            "those lags out, or add data. If rows or columns differ much in size, first fit with "
            "`scale` in `preprocess`.",
        )
    causes = {
        f"they rest on only {steps} time steps": steps < _FEW_STEPS,
        "the model is not stable, so difference the series": radius >= 1,
        "the series is not centred, so its means pass for links: fit with `center` in "
        "`preprocess`": _has_means(z),
        "the data do not determine the entries that have none": np.isnan(a_se).any()
        or np.isnan(b_se).any(),
    }
    if found := [cause for cause, holds in causes.items() if holds]:
        yield Notice(
            "doubtful_standard_errors", f"Treat the standard errors with care: {'; '.join(found)}."
        )


def _has_means(z: Array) -> bool:
    """Whether cells lie further from zero than their persistence explains."""
    means = z.mean(axis=0)
    centred = z - means
    squares, lagged = (np.einsum("tij,tij->ij", centred[k:], centred[: len(z) - k]) for k in (0, 1))
    if not (moving := squares > 1e-20 * len(z) * means**2).any():
        return False
    persistence = (lagged[moving] / squares[moving]).clip(-0.9, 0.99)
    variances = squares[moving] / len(z) ** 2 * (1 + persistence) / (1 - persistence)
    return bool(np.mean(means[moving] ** 2 / variances) > _LARGEST_MEAN)
