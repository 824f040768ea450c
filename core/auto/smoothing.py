"""Chooses the smoothing members."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from core.auto.validation import Proposal, Validation
from core.model.combination.smoothing import Smoothing
from core.preprocessing.adjustment import SeasonalAdjustment

_RATES = (1.0, 0.5, 0.25, 0.1, 0.03)
# The rate at which the drift is smoothed, and its damping.
_DRIFTS = {
    "no drift": [(0.0, 0.0)],
    "the long-run drift": [(0.01, 1.0)],
    "a damped recent drift": [(0.06, 0.95), (0.2, 0.9)],
}


def proposals(
    validation: Validation,
    by_fold: Sequence[SeasonalAdjustment],
    adjustment: SeasonalAdjustment,
    width: int,
) -> Iterator[Proposal]:
    """The best for each kind of drift. `by_fold` has not seen its fold."""
    folds = [
        (own, fold, fold.windows(own.adjust(fold.panel.values, 0), width))
        for own, fold in zip(by_fold, validation.folds, strict=True)
    ]

    def proposal(name: str, rate: float, drift: tuple[float, float]) -> Proposal:
        member = Smoothing(adjustment, width, rate, *drift)
        forecasts = [
            replace(member, adjustment=own).extrapolate(fold, validation.horizons, windows)
            for own, fold, windows in folds
        ]
        description = f"The level smoothed at rate {rate:g}, with {name}"
        return Proposal(
            "smoothing", description, np.concatenate(forecasts, -1), partial(replace, member)
        )

    for name, drifts in _DRIFTS.items():
        tried = (proposal(name, rate, drift) for rate in _RATES for drift in drifts)
        yield min(tried, key=lambda each: validation.score(each.forecasts[0]))
