"""From the members' validation forecasts to their weights and the spread around their mean."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from core.auto.spread import learn_spread
from core.auto.validation import Proposal, Validation
from core.auto.weights import affinities, mean_weights, quantile_weights
from core.common import Array
from core.common.arrays import Indices
from core.model.combination.cases import interpolation
from core.model.combination.forecaster import weighted_mean
from core.model.combination.spread import Spread, volatility_features
from core.preprocessing.adjustment import SeasonalAdjustment

_LEAST_WEIGHT = 0.04


@dataclass(frozen=True, eq=False)
class Combined:
    """The parts of a `Combination`, with its `mean` and 80% `widths` on the validation cases."""

    members: list[Proposal]
    weights: Array
    affinities: Array
    quantile_weights: Array
    recentring: float
    spread: Spread
    mean: Array
    widths: Array


def combine(
    validation: Validation,
    proposals: list[Proposal],
    anchors: Indices,
    by_fold: Sequence[SeasonalAdjustment],
    width: int,
) -> Combined:
    members, weights = _weighted(validation, proposals, anchors)
    forecasts, cells = [member.forecasts for member in members], validation.cells
    suited = affinities(validation, np.array([forecast[0] for forecast in forecasts]))
    sparse = validation.panel.sparse
    # In a cell that is mostly zero, the member with the least errors is just the lowest.
    suited[:, sparse] = 1.0
    by_horizon = (interpolation(anchors, validation.horizons) @ weights).T[:, :, None]
    by_case = by_horizon * suited.reshape(len(suited), 1, -1)[:, :, cells]
    floor = validation.floor.ravel()[cells]
    mean, disagreement = weighted_mean(forecasts, by_case, floor, sparse.ravel()[cells])

    volatility = _volatility(validation, by_fold, width, mean, disagreement)
    spread = learn_spread(validation, mean, volatility, anchors)
    around_mean = mean + spread.errors(volatility, cells, anchors, validation.horizons)
    direct = [index for index, forecast in enumerate(forecasts) if len(forecast) > 1]
    mixing, sources = np.zeros_like(weights), [forecasts[index][1:] for index in direct]
    mixing[:, direct], recentring = quantile_weights(validation, around_mean, sources, anchors)
    widths = around_mean[-2] - around_mean[1]
    return Combined(members, weights, suited, mixing, recentring, spread, mean, widths)


def _weighted(
    validation: Validation, proposals: list[Proposal], anchors: Indices
) -> tuple[list[Proposal], Array]:
    """The members that earn a place, the weightiest autoregression first, and their weights."""

    def weigh(members: list[Proposal]) -> Array:
        return mean_weights(validation, np.array([m.forecasts[0] for m in members]), anchors)

    weights = weigh(proposals)
    shares = weights[anchors <= max(validation.horizon, anchors[0])].mean(axis=0)
    leader = int(
        np.argmax(
            [(p.kind == "autoregression") * (1 + s) for p, s in zip(proposals, shares, strict=True)]
        )
    )
    # A regression also gives quantiles, and follows a cell that leaves the range of its logs.
    earning = [
        proposal
        for proposal, most in zip(proposals, weights.max(axis=0), strict=True)
        if proposal is not proposals[leader]
        and (most >= _LEAST_WEIGHT or proposal.kind == "regression")
    ]
    kept = [proposals[leader], *earning]
    return kept, weigh(kept)


def _volatility(
    validation: Validation,
    by_fold: Sequence[SeasonalAdjustment],
    width: int,
    mean: Array,
    disagreement: Array,
) -> Array:
    edges = np.cumsum([len(fold) for fold in validation.folds])[:-1]
    parts = []
    for fold, own, *forecast in zip(
        validation.folds,
        by_fold,
        np.hsplit(mean, edges),
        np.hsplit(disagreement, edges),
        strict=True,
    ):
        panel = replace(fold.panel, adjusted=own.adjust(fold.panel.values, 0))
        parts.append(
            volatility_features(
                replace(fold, panel=panel), validation.horizons, own, width, *forecast
            )
        )
    return np.concatenate(parts, axis=-1)
