"""What can be wrong with covariates in training, and the warnings that say so."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from core.common import Array, Mask, Notice, cells
from core.preprocessing.effects.covariates import MOST_CATEGORIES, Covariate, Known
from core.preprocessing.effects.stage import Seen
from core.preprocessing.effects.warnings import covariate_gaps, listed
from core.training.effects.regression import Block, Regression
from core.training.effects.whitening import noise_of

# A value is far outside the training range if it is beyond it by this share of the range.
_FAR = 0.5
_SAME, _NEARLY_SAME = 1 - 1e-9, 0.995
# A covariate gives the value away if their changes are this closely correlated, or if they are
# well correlated and the fit leaves next to nothing of the changes.
_GIVEAWAY, _SUSPECT, _NOTHING_LEFT = 0.9, 0.3, 0.03


def usable(given: Known) -> tuple[Known, tuple[Notice, ...]]:
    """Without gaps, and without the covariates that never change or that repeat another."""
    known, warnings = given.filled(), []
    kept: dict[str, Covariate] = {}
    for name, covariate in known.covariates.items():
        values = covariate.values
        if not (np.fmax.reduce(values) > np.fmin.reduce(values)).any():
            message = (
                f"The covariate {name!r} never changes in the training steps, so its effect "
                "cannot be learned. It was left out."
            )
            warnings.append(Notice("constant_covariate", message))
        elif twin := next((other for other, c in kept.items() if _repeats(covariate, c)), None):
            message = (
                f"The covariate {name!r} repeats {twin!r} in the training steps, so their "
                f"effects cannot be told apart. Only {twin!r} was used."
            )
            warnings.append(Notice("duplicate_covariate", message))
        else:
            kept[name] = covariate
            if (
                covariate.categories
                and len(seen(name, covariate).categories or ()) > MOST_CATEGORIES
            ):
                message = (
                    f"The covariate {name!r} has more than {MOST_CATEGORIES} categories. The "
                    "rarer ones are taken as the commonest; group them to give them an effect."
                )
                warnings.append(Notice("many_categories", message))
    return replace(known, covariates=kept), tuple(warnings)


def near_twins(known: Known, used: Collection[str]) -> tuple[Notice, ...]:
    """Rounding is enough to keep a price with tax from repeating the price exactly."""
    for one, other in combinations([name for name in known.covariates if name in used], 2):
        if _repeats(known.covariates[one], known.covariates[other], _NEARLY_SAME):
            message = (
                f"The covariate {other!r} nearly repeats {one!r} in the training steps. Both were "
                "used, but only their joint effect can be trusted: leave one out of `covariates`."
            )
            return (Notice("duplicate_covariate", message),)
    return ()


def _repeats(one: Covariate, other: Covariate, cosine: float = _SAME) -> bool:
    """Whether one is the other in different units, or under different names of categories."""
    a, b = np.broadcast_arrays(one.values, other.values)
    if one.categories is not None and other.categories is not None:
        a, b = np.nan_to_num(a, nan=-1), np.nan_to_num(b, nan=-1)
        pairs = np.unique(a * (len(other.categories) + 1) + b)
        return len(pairs) == len(np.unique(a)) == len(np.unique(b))
    return abs(_cosine(*(np.nan_to_num(part - cells.mean(part)) for part in (a, b)))) > cosine


def _cosine(a: Array, b: Array) -> float:
    size = np.linalg.norm(a) * np.linalg.norm(b)
    return float(np.vdot(a, b) / size) if size > 0 else 0.0


def correlation(fit: Regression, line: Block) -> float:
    """The mean over cells of that between the changes of the series and of a first column."""
    column = fit.design([line])[0][..., 0] * (fit.weights > 0)
    size = np.sqrt(np.square(column).sum(axis=0) * np.square(fit.target).sum(axis=0))
    each = (column * fit.target).sum(axis=0)[size > 0] / size[size > 0]
    return float(each.mean()) if len(each) else 0.0


def giveaways(fit: Regression, lines: Sequence[Block]) -> tuple[Notice, ...]:
    before = noise_of(fit.whitening(fit.series))
    exact = (before > 0).any() and np.median(
        fit.noise[before > 0] / before[before > 0]
    ) < _NOTHING_LEFT
    names = {
        line.regressor.name
        for line in lines
        if line.columns.shape[:3] == fit.series.shape
        and len(np.unique(line.columns[:, 0, 0])) != 2
        and correlation(fit, line) > (_SUSPECT if exact else _GIVEAWAY)
    }
    message = (
        f"The values follow {listed(sorted(names))} almost exactly, as units follow revenue. If "
        "that is only known once the value is, scores will flatter the model and forecasts will "
        "be no better than your guess of it: leave it out of `covariates`."
    )
    return (Notice("leaking_covariate", message),) if names else ()


def filled(given: Known, used: Collection[str], observed: Mask) -> tuple[Notice, ...]:
    names = [name for name in given.gaps(observed) if name in used]
    return (covariate_gaps(names, "training steps"),) if names else ()


def too_short(known: Known, least: int) -> tuple[Notice, ...]:
    message = f"Effects need {least} training steps, so the covariates were left out."
    return (Notice("covariates_unused", message),) if known.covariates else ()


def seen(name: str, covariate: Covariate) -> Seen:
    values = covariate.values[~np.isnan(covariate.values)]
    if covariate.categories is None:
        return Seen(name, float(values.min()), float(values.max()), _plausible(covariate.values))
    codes = np.unique(values).astype(np.intp)
    return Seen(name, categories=tuple(covariate.categories[code] for code in codes))


def _plausible(values: Array) -> Array:
    """Prices differ from cell to cell, so a positive number is also held against its own mean."""

    def widened(numbers: Array) -> Array:
        low, high = np.nanmin(numbers), np.nanmax(numbers)
        return np.array([low - _FAR * (high - low), high + _FAR * (high - low)])[:, None, None]

    overall = widened(values)
    if np.nanmin(values) <= 0:
        return overall
    means = cells.mean(values, np.nan)
    own = means * np.exp(widened(np.log(values / means)))
    return np.array([np.fmax(own[0], overall[0]), np.fmin(own[1], overall[1])])
