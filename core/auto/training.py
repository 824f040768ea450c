"""From a screened series to a combination of members."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from core.auto import regression, smoothing
from core.auto.autoregression import candidates
from core.auto.autoregression.selection import select
from core.auto.autoregression.stabilization import without_explosion
from core.auto.combining import combine
from core.auto.dependence import learn_shares
from core.auto.explaining import combination_record, selection_record
from core.auto.validation import Validation
from core.common import Array, Mask, Progress, portion
from core.common.arrays import Indices
from core.common.parallel import parallel_map, thread_count, threads
from core.estimators.diagnostics import Convergence
from core.evaluation.calibration import with_noise
from core.evaluation.diagnostics import holdout, residuals
from core.model.combination.autoregression import Autoregression
from core.model.combination.cases import Panel
from core.model.combination.forecaster import Combination
from core.preprocessing.adjustment import SeasonalAdjustment, never_moved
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
_LEAST_SEASONS = 1.5
_LEAST_CHANGE = 0.2
_SHARED_SEASON_CAUTION = 0.3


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
    skipped = _skipped(whole, spec)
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
    by_fold = [_before(start, values, adjustment) for start, _ in splits]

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
    combined = combine(validation, proposals, anchors, by_fold, width)

    spread = combined.spread
    if by_fold[0].profile is adjustment.profile:
        spread = replace(spread, caution=spread.caution + _SHARED_SEASON_CAUTION)

    progress("fitting the chosen members", 0.8)
    leader, *others = parallel_map(lambda proposal: proposal.refit(), combined.members)
    assert isinstance(leader, Autoregression)
    dynamics, radius = without_explosion(leader.predictor.dynamics, values.shape[1:])
    predictor = with_noise(replace(leader.predictor, dynamics=dynamics), panel.values)
    leader = replace(leader, predictor=predictor)
    floor = validation.floor if bounds.lower is None else np.full(absent.shape, -np.inf)
    combination = Combination(
        (leader, *others),
        adjustment,
        anchors,
        combined.weights,
        combined.affinities,
        combined.quantile_weights,
        combined.recentring,
        spread,
        floor,
        absent,
        never_moved(values) | ~panel.seen.any(axis=0),
        width,
        len(whole),
        learn_shares(validation, combined.mean, combined.widths, predictor),
    )
    diagnostics = Diagnostics(
        convergence=Convergence(changes=[], tol=float(spec.tol), start_sweeps=0),
        bands=None,
        penalties=None,
        ranks=None,
        residuals=residuals(leader.predictor, panel.values, panel.seen),
        holdout=_holdout(validation, combined.mean[0], values, skipped, spec.season_length),
        selection=selection_record(selection, combined.members, validation, skipped),
        combination=combination_record(validation, combined, anchors),
    )
    iterations = candidates.ROUNDS * min(candidates.SWEEPS, spec.max_iter)
    return TrainingResult(combination, radius, iterations, True, diagnostics)


def _skipped(values: Array, spec: FitSpec) -> int:
    """The leading steps that are not learned from: too many, or before the first value."""
    season, fewest = spec.season_length or 1, spec.fewest_steps()
    kept = max(auto_steps(values[0].size, season), 4 * fewest)
    empty = int(np.isnan(values).all(axis=(1, 2)).argmin())
    # Whole seasons are left out, so that the seasonal phase stays that of the full series.
    return max(len(values) - kept, min(empty, len(values) - fewest), 0) // season * season


def _before(start: int, values: Array, whole: SeasonalAdjustment) -> SeasonalAdjustment:
    """The seasonal adjustment of a fold, learned from the steps before its `start`.

    If those are too few to show a season, validation would reject one that the whole series does
    show. The fold then shares the whole series' profile, which flatters its errors.
    """
    season = len(whole.profile)
    own = SeasonalAdjustment.learn(values[:start], whole.link, season)
    # Errors divided by the changes of a cell that had hardly begun to move would be any size.
    begun = own.change > _LEAST_CHANGE * whole.change
    own = replace(own, change=np.where(begun, own.change, whole.change))
    shared = start < _LEAST_SEASONS * season and whole.profile.any()
    return replace(own, profile=whole.profile) if shared else own


def _anchors(reach: int) -> Indices:
    """The horizons 1, 2, 4 and so on, and last the reach."""
    doubling = 2 ** np.arange(reach.bit_length())
    return np.unique([*doubling[doubling < reach / 1.3], reach])


def _width(steps: int, reach: int, periods: Sequence[int]) -> int:
    """How far back the members look."""
    wanted = np.clip(max(6 * reach, 9 * periods[0], 5 * max(periods)), *_WIDTHS)
    return max(min(int(wanted), steps), 2 * max(periods), 4)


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
