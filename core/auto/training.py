"""From a screened series to a combination of members."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from core.auto import regression, smoothing
from core.auto.autoregression import candidates
from core.auto.autoregression.selection import select
from core.auto.autoregression.stabilization import without_explosion
from core.auto.dependence import learn_shares
from core.auto.explaining import combination_record, selection_record
from core.auto.spread import learn_spread
from core.auto.validation import Proposal, Validation
from core.auto.weights import affinities, mean_weights, quantile_weights
from core.common import Array, Mask, Progress, portion
from core.common.arrays import Indices
from core.common.parallel import parallel_map, thread_count, threads
from core.estimators.diagnostics import Convergence
from core.evaluation.calibration import with_noise
from core.evaluation.diagnostics import holdout, residuals
from core.model.combination.autoregression import Autoregression
from core.model.combination.cases import Cases, Panel, interpolation
from core.model.combination.forecaster import Combination, weighted_mean
from core.model.combination.spread import volatility_features
from core.preprocessing.adjustment import SeasonalAdjustment
from core.preprocessing.link import Link
from core.preprocessing.options import Bounds
from core.schemas.results import Diagnostics, Holdout
from core.schemas.spec import FitSpec, auto_steps, validation_splits
from core.training.result import TrainingResult

# On smaller series, threads only wait for the interpreter's lock.
_THREADED_VALUES = 50_000
_DEFAULT_HORIZONS = (6, 48)
# Members are also weighted this far ahead, whatever the horizon, if the series is long enough.
_LEAST_REACH = 12
_WIDTHS = (96, 1400)
_WINDOW_VALUES = 2_500_000
_CASES = (500, 8000)
_LEAST_WEIGHT = 0.04


def train(values: Array, absent: Mask, spec: FitSpec, progress: Progress) -> TrainingResult:
    """`values` (T, p1, p2) has NaN for what is missing or was set aside.

    Only the `absent` cells get no forecast: one that was all zeros may yet be launched.
    """
    with (
        threads(thread_count() if values.size > _THREADED_VALUES else 1),
        np.errstate(over="ignore", invalid="ignore"),
    ):
        return _train(values, absent, spec, progress)


def _train(whole: Array, absent: Mask, spec: FitSpec, progress: Progress) -> TrainingResult:
    season, bounds = spec.season_length or 1, spec.bounds or Bounds()
    # Whole seasons are left out, so that the seasonal phase stays that of the full series.
    kept = max(auto_steps(whole[0].size, season), 4 * spec.fewest_steps())
    skipped = max(len(whole) - kept, 0) // season * season
    values = whole[skipped:]

    progress("filling gaps", 0.0)
    link = Link.learn(values, bounds.lower, bounds.upper, screened=True)
    adjustment = SeasonalAdjustment.learn(values, link, season)
    panel = Panel(*adjustment.fill(values, 0), ~np.isnan(values))
    horizon = spec.horizon or int(np.clip(season, *_DEFAULT_HORIZONS))
    reach = max(min(max(horizon, _LEAST_REACH), len(values) // 2), 1)
    anchors = _anchors(reach)
    periods = regression.periods(panel, season)
    width = _width(len(values), reach, (len(adjustment.profile), *periods))
    most_cases = int(np.clip(_WINDOW_VALUES // width, *_CASES))
    splits = validation_splits(values.shape, spec)
    validation = Validation(panel, splits, season, horizon, reach, most_cases)
    by_fold = [SeasonalAdjustment.learn(values[:start], link, season) for start, _ in splits]

    selection = select(validation, spec, portion(progress, 0.05, 0.6))
    proposals = [group.proposal for group in selection.groups]
    if spec.combine is False:
        proposals = [min(proposals, key=lambda each: validation.score(each.forecasts[0]))]
    else:
        progress("fitting other members", 0.6)
        proposals += smoothing.proposals(validation, by_fold, adjustment, width)
        proposals += regression.proposals(
            validation, adjustment, periods, width, anchors, most_cases
        )

    progress("combining", 0.75)
    proposals, weights = _weighted(validation, proposals, anchors)
    forecasts = [proposal.forecasts for proposal in proposals]
    by_horizon = (interpolation(anchors, validation.horizons) @ weights).T[:, :, None]
    suited = affinities(validation, np.array([forecast[0] for forecast in forecasts]))
    by_horizon = by_horizon * suited.reshape(len(suited), 1, -1)[:, :, validation.cells]
    mean, disagreement = weighted_mean(
        forecasts, by_horizon, validation.floor.ravel()[validation.cells]
    )
    volatility = _volatility(validation, by_fold, width, mean, disagreement)
    spread = learn_spread(validation, mean, volatility, anchors)
    cases = Cases(panel, np.zeros_like(validation.cells), validation.cells)
    around_mean = mean + spread.errors(volatility, cases, anchors, validation.horizons)
    direct = [index for index, forecast in enumerate(forecasts) if len(forecast) > 1]
    mixing = np.zeros_like(weights)
    sources = [forecasts[index][1:] for index in direct]
    mixing[:, direct], recentring = quantile_weights(validation, around_mean, sources, anchors)

    progress("fitting the chosen members", 0.8)
    leader, *others = parallel_map(lambda proposal: proposal.refit(), proposals)
    assert isinstance(leader, Autoregression)
    dynamics, radius = without_explosion(leader.predictor.dynamics, values.shape[1:])
    predictor = with_noise(replace(leader.predictor, dynamics=dynamics), panel.values)
    leader = replace(leader, predictor=predictor)
    constant = np.fmax.reduce(values) == np.fmin.reduce(values)
    floor = validation.floor if bounds.lower is None else np.full(constant.shape, -np.inf)
    combination = Combination(
        (leader, *others),
        adjustment,
        anchors,
        weights,
        suited,
        mixing,
        recentring,
        spread,
        floor,
        absent,
        (constant & (panel.seen.sum(axis=0) > 2)) | ~panel.seen.any(axis=0),
        width,
        len(whole),
        learn_shares(validation, mean, around_mean[-2] - around_mean[1], predictor),
    )
    diagnostics = Diagnostics(
        convergence=Convergence(changes=[], tol=float(spec.tol), start_sweeps=0),
        bands=None,
        penalties=None,
        ranks=None,
        residuals=residuals(leader.predictor, panel.values, panel.seen),
        holdout=_holdout(validation, mean[0], values, skipped, spec.season_length),
        selection=selection_record(selection, proposals, validation, skipped),
        combination=combination_record(validation, proposals, weights, anchors, mean),
    )
    iterations = candidates.ROUNDS * min(candidates.SWEEPS, spec.max_iter)
    return TrainingResult(combination, radius, iterations, True, diagnostics)


def _anchors(reach: int) -> Indices:
    """The horizons 1, 2, 4 and so on, and last the reach."""
    doubling = 2 ** np.arange(reach.bit_length())
    return np.unique([*doubling[doubling < reach / 1.3], reach])


def _width(steps: int, reach: int, periods: Sequence[int]) -> int:
    """How far back the members look."""
    wanted = np.clip(max(6 * reach, 9 * periods[0], 5 * max(periods)), *_WIDTHS)
    return max(min(int(wanted), steps), 2 * max(periods), 4)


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


def _holdout(
    validation: Validation, one_step: Array, values: Array, skipped: int, season: int | None
) -> Holdout:
    """The latest fold's one-step errors, beside the baselines' on the same cases."""
    fold, trained = validation.folds[0], validation.splits[0][0]
    origins, of_origin = np.unique(fold.origins, return_inverse=True)
    forecasts = np.full((len(origins), values[0].size), np.nan)
    forecasts[of_origin, fold.cells] = one_step[: len(fold)]
    forecasts = forecasts.reshape(-1, *values.shape[1:])
    scores = holdout(values, trained, origins, forecasts, season, used_in_selection=True)
    scores["train_size"] += skipped
    return scores
