"""What is imposed on a prediction: screening's doubts and closures, and the bounds."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from core.common import Array, Mask
from core.model.forecaster import Prediction
from core.preprocessing.options import Bounds, within
from core.preprocessing.screening.inactivity import at_steps
from core.preprocessing.screening.screen import Screen, Screened

# A doubted value moves the quantiles between these normal scores, so that the median ignores it
# and the 80% interval holds it.
_DOUBT_SCORES = (0.85, 1.28)
# An inactive cell's quantiles rise from zero at the first score to all of its chance at the second.
_REOPENING_SCORES = (0.0, 2.0)
_CLOSED_CHANCE = 0.02


def constrained(prediction: Prediction, screen: Screen | None, history: Screened) -> Prediction:
    if history.doubt is not None:
        prediction = _allowing_for(prediction, *history.doubt)
    if history.idle is not None:
        prediction = _inactive(prediction, history.idle > 0, 1 / (history.idle + 2), 0.0)
    if history.just_opened is not None:
        opened = at_steps(history.just_opened, history.end, len(prediction.mean))
        prediction = _allowing_for(prediction, np.zeros(opened.shape), opened * prediction.mean)
    if history.closed is not None and screen and screen.inactivity:
        closed = at_steps(history.closed, history.end, len(prediction.mean))
        value = np.where(screen.inactivity.reports_zero, 0.0, np.nan)
        prediction = _inactive(prediction, closed, _CLOSED_CHANCE, value)
    return prediction


def bounded(prediction: Prediction, bounds: Bounds | None) -> Prediction:
    return (
        prediction if bounds is None else mapped(prediction, lambda values: within(values, bounds))
    )


def mapped(prediction: Prediction, rising: Callable[[Array], Array]) -> Prediction:
    """The prediction with a function that never falls applied to its mean and its quantiles."""
    inner = prediction.quantile
    quantile = None if inner is None else lambda scores: rising(inner(scores))
    return replace(prediction, mean=rising(prediction.mean), quantile=quantile)


def _allowing_for(prediction: Prediction, given: Array, expected: Array) -> Prediction:
    doubt = given - expected
    if (inner := prediction.quantile) is None:
        return prediction

    def quantile(scores: Array) -> Array:
        values = inner(scores)
        moved = values + doubt * _ramp(scores * np.sign(doubt), _DOUBT_SCORES)
        # A doubted drop takes no quantile below zero that was not there already.
        return np.where((values >= 0) & (given >= 0), moved.clip(min=0), moved)

    return replace(prediction, quantile=quantile)


def _inactive(
    prediction: Prediction, where: Mask, chance: Array | float, value: Array | float
) -> Prediction:
    """`value` in place of the prediction, with an upper tail for the `chance` of a reopening."""
    inner, tail = prediction.quantile, chance * np.abs(prediction.mean)
    mean = np.where(where, value, prediction.mean)
    if inner is None:
        return replace(prediction, mean=mean)

    def quantile(scores: Array) -> Array:
        return np.where(where, value + tail * _ramp(scores, _REOPENING_SCORES), inner(scores))

    return replace(prediction, mean=mean, quantile=quantile)


def _ramp(scores: Array, span: tuple[float, float]) -> Array:
    return np.asarray(((scores - span[0]) / (span[1] - span[0])).clip(0, 1))
