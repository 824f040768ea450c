"""What a model says of each covariate that it uses."""

from dataclasses import dataclass

import numpy as np

from core.common import Array, Mask
from core.preprocessing.effects.covariates import Covariate, Known
from core.preprocessing.effects.regressors import Indicators, Response
from core.preprocessing.effects.stage import Effects, Seen, Slopes

# A slope is taken over this share of the training range, on either side of the reference.
_NEARBY = 0.01


@dataclass(frozen=True, eq=False)
class CovariateEffect:
    """How each cell moves with a covariate. These are associations, not proof of cause.

    Parameters
    ----------
    name : str
        The covariate.
    multiplicative : ndarray of bool, shaped (p1, p2)
        Where effects are changes in the log of the value. Elsewhere they are in its units.
    typical : ndarray of shape (p1, p2)
        Each cell's mean value in training.
    slope : ndarray of shape (p1, p2) or None
        For a number, the effect of one unit more at the same step, near the covariate's mean. For
        a flag, the effect of its being on.
    elasticity : ndarray of shape (p1, p2) or None
        For a number that is always positive, the percent change in the value for 1% more of it.
    overall_slope : ndarray of shape (p1, p2) or None
        The `slope` when the covariate rises in every cell and stays there. It differs if the
        model also uses the covariate's previous step, or its mean over rows or columns.
    categories : dict of str to ndarray, or None
        For text, the effect (p1, p2) of each category beside the commonest.
    curved : bool
        Whether the slope changes along the covariate's range, beyond what logs allow for.
    """

    name: str
    multiplicative: Mask
    typical: Array
    slope: Array | None
    elasticity: Array | None
    overall_slope: Array | None
    categories: dict[str, Array] | None
    curved: bool


def covariate_effect(effects: Effects, seen: Seen) -> CovariateEffect:
    parts = [each for each in effects.slopes if each.regressor.name == seen.name]
    multiplicative, zero = effects.scale.multiplicative, np.zeros_like(effects.noise)
    if seen.categories is not None:
        by_level = {
            str(level): coefficients
            for each in parts
            if isinstance(each.regressor, Indicators)
            for level, coefficients in zip(each.regressor.levels, each.coefficients, strict=True)
        }
        categories = {category: by_level.get(category, zero) for category in seen.categories}
        return CovariateEffect(
            seen.name, multiplicative, effects.typical, None, None, None, categories, False
        )
    own, overall, elasticity, curved = zero, zero, None, False
    for each in parts:
        response = each.regressor
        assert isinstance(response, Response)
        slope = _slope(each, response, seen)
        overall, curved = overall + slope, curved or response.knots is not None
        own = own if response.across or response.lagged else own + slope
        if seen.low > 0:
            level = np.where(effects.typical > 0, effects.typical, np.nan)
            elasticity = own * response.reference / np.where(multiplicative, 1.0, level)
    return CovariateEffect(
        seen.name, multiplicative, effects.typical, own, elasticity, overall, None, curved
    )


def _slope(slopes: Slopes, response: Response, seen: Seen) -> Array:
    reference = response.reference
    change = _NEARBY * (reference if response.logged else seen.high - seen.low)
    below, above = (
        slopes.effect(Known({seen.name: Covariate(at[None])}))[0]
        for at in (reference - change, reference + change)
    )
    return np.asarray((above - below) / (2 * change))
