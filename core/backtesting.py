"""Scores models and baselines on steps that they have not seen."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from core.common import Array, InputError, Mask, Notice, Progress, no_progress, portion
from core.common.parallel import thread_count, threads
from core.common.series import as_series
from core.evaluation.baselines import BASELINES, Baseline
from core.evaluation.calibration import HoldoutFit, calibrate, with_noise
from core.evaluation.metrics import ErrorAccumulator, sum_variance
from core.evaluation.rolling import Step, as_model, in_batches, one_by_one
from core.evaluation.sums import BacktestSums, Outline
from core.fitting import check_training, fit, fit_warnings
from core.model.joint import checked_axes
from core.model.predictor import Predictor
from core.model.stability import spectral_radius
from core.preprocessing.effects.calendar import Calendar
from core.preprocessing.effects.covariates import NOTHING, Covariates, Known
from core.preprocessing.effects.warnings import covariate_gaps
from core.schemas.backtest import Backtest, BacktestPlan
from core.schemas.spec import FitSpec, validation_splits
from core.training import named
from core.training.effects.learning import concerns


@dataclass(frozen=True)
class _Fitted:
    """`forecasts` takes the series, the origins, the horizon and the levels."""

    forecasts: Callable[[Array, range, int, Sequence[float]], Iterator[Step]]
    warnings: tuple[Notice, ...] = ()


_Learner = Callable[[Array, BacktestPlan, Progress], _Fitted]


def backtest(
    values: ArrayLike,
    models: Mapping[str, FitSpec],
    plan: BacktestPlan | None = None,
    progress: Progress = no_progress,
    *,
    covariates: Covariates | None = None,
    calendar: Calendar | Mapping[str, Calendar | None] | None = None,
) -> Backtest:
    """Scores methods on steps that they were not fitted to, beside four baselines.

    Parameters
    ----------
    values : array-like of shape (T, p1, p2)
        The series, oldest step first, with NaN where a value is missing.
    models : mapping of str to FitSpec
        The methods to compare, by the names that their scores are to have.
    plan : BacktestPlan, default None
        The origins and the horizon. None means one-step forecasts of the last fifth.
    progress : callable, default no_progress
        Called with the name of the stage and the fraction done.
    covariates : mapping of str to array-like, default None
        As in `fit`. Each forecast is told their true values over its horizon.
    calendar : Calendar or mapping of str to Calendar, default None
        As in `fit`: for all models, or for each by its name.

    Returns
    -------
    Backtest
        A score for each model, then for "naive", "seasonal_naive", "mean" and "ar".

    Raises
    ------
    InputError
        If the series is too short for the plan or for a model, or a model has a baseline's name.

    Examples
    --------
    >>> import core
    >>> series = core.simulate_banded((200, 6, 4)).series
    >>> result = core.backtest(series, {"banded": core.FitSpec(method="banded")})
    >>> min(result.scores, key=lambda score: score.rmse).name
    'banded'
    """
    series, plan = as_series(values), plan or BacktestPlan()
    return sum_errors(
        series, models, plan, progress, covariates=covariates, calendar=calendar
    ).score()


def sum_errors(
    series: Array,
    models: Mapping[str, FitSpec],
    plan: BacktestPlan,
    progress: Progress = no_progress,
    part: int = 0,
    parts: int = 1,
    *,
    covariates: Covariates | None = None,
    calendar: Calendar | Mapping[str, Calendar | None] | None = None,
) -> BacktestSums:
    """The errors at one of `parts` consecutive runs of origins, counted from 0.

    Only a plan that refits can have several. Added up in order, they score as the whole does.
    """
    if parts > 1 and not plan.refit:
        raise ValueError("Without refits, the origins depend on one fit and cannot be parted.")
    plan.check(series.shape, models.values())
    if taken := sorted(BASELINES.keys() & models.keys()):
        raise InputError(f"The name {taken[0]} belongs to a baseline; give the model another.")
    season, warnings = _baseline_season(plan, models.values())
    calendars = calendar if isinstance(calendar, Mapping) else dict.fromkeys(models, calendar)
    known = {name: Known.checked(covariates, calendars.get(name), series.shape) for name in models}
    observed = ~np.isnan(series)
    learners: dict[str, _Learner] = {
        **{
            name: partial(_model, plan.completed(spec), known[name], observed)
            for name, spec in models.items()
        },
        **{name: partial(_baseline, learn, season) for name, learn in BASELINES.items()},
    }
    origins = plan.origins(len(series))
    scale = sum_variance(series[: origins.start], checked_axes(plan.sum_over), plan.horizon)
    share = origins[len(origins) * part // parts : len(origins) * (part + 1) // parts]
    # A baseline takes about a tenth of the time of a model.
    marks = np.cumsum([0, *[10] * len(models), *[1] * len(BASELINES)]) / (10 * len(models) + 4)
    errors = {name: ErrorAccumulator(scale, plan.horizon, plan.levels) for name in learners}
    found = {}
    for index, (name, learner) in enumerate(learners.items()):
        report = _named(name, portion(progress, marks[index], marks[index + 1]))
        try:
            with threads(thread_count()):
                notices = _run(series, learner, plan, share, errors[name], report)
                found[name] = {notice.code: notice for notice in notices}
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    outline = Outline(
        train_size=origins.start, origins=len(share), warnings=warnings, fit_warnings=found
    )
    return BacktestSums(outline, errors)


def _baseline_season(
    plan: BacktestPlan, specs: Iterable[FitSpec]
) -> tuple[int | None, tuple[Notice, ...]]:
    """The plan's season, or else the longest among the models', whatever their order."""
    seasons = sorted({spec.season_length for spec in specs if spec.season_length})
    if plan.season_length or len(seasons) < 2:
        return plan.season_length or max(seasons, default=None), ()
    message = (
        f"The models have different season lengths ({', '.join(map(str, seasons))}), and the "
        "baselines took the longest. Give the backtest a season_length to choose another."
    )
    return seasons[-1], (Notice("baseline_season", message),)


def _named(name: str, progress: Progress) -> Progress:
    return lambda stage, fraction: progress(f"{name}: {stage}", float(fraction))


def _model(
    spec: FitSpec,
    known: Known,
    observed: Mask,
    training: Array,
    plan: BacktestPlan,
    progress: Progress,
) -> _Fitted:
    known = known.only(spec.covariates)
    if plan.sum_over or not named.is_plain(spec) or concerns(known, spec):
        fitted = fit(training, spec, progress, covariates=known.covariates, calendar=known.calendar)
        used, warnings = known.only(fitted.model.covariates), fitted.warnings
        if gaps := used.gaps(observed):
            warnings = (*warnings, covariate_gaps(gaps, "steps of the backtest"))
        forecasts = partial(one_by_one, fitted.model, used, sum_over=plan.sum_over)
        return _Fitted(forecasts, warnings)
    check_training(training, spec)
    predictor, estimator, errors = named.estimate(training, spec, progress)
    radius = spectral_radius(predictor.dynamics, training.shape[1:])
    warnings = (*estimator.notices_, *fit_warnings(radius, np.isnan(training), predictor.absent))
    holdouts = named.holdout_fits(training, spec, predictor, estimator)
    calibration = calibrate(predictor, training, tuple(holdouts), errors) if plan.levels else None
    return _Fitted(partial(in_batches, predictor, calibration), warnings)


def _baseline(
    learn: Baseline, season: int | None, training: Array, plan: BacktestPlan, progress: Progress
) -> _Fitted:
    progress("fitting", 0.0)

    def learned(steps: int) -> Predictor:
        return with_noise(learn(training[:steps], season), training[:steps], shared=False)

    predictor, calibration = learned(len(training)), None
    if plan.levels or plan.sum_over:
        splits = validation_splits(training.shape, FitSpec(season_length=season))
        holdouts = [HoldoutFit(learned(start), start, end) for start, end in splits]
        calibration = calibrate(predictor, training, holdouts)
        if plan.sum_over:
            model = as_model(predictor, calibration, training)
            return _Fitted(partial(one_by_one, model, NOTHING, sum_over=plan.sum_over))
    return _Fitted(partial(in_batches, predictor, calibration))


def _run(
    series: Array,
    learner: _Learner,
    plan: BacktestPlan,
    origins: range,
    accumulator: ErrorAccumulator,
    progress: Progress,
) -> Iterator[Notice]:
    """Adds one forecaster's errors to `accumulator`, and yields the warnings of its fits."""
    runs = [origins[i : i + 1] for i in range(len(origins))] if plan.refit else [origins]
    for done, run in enumerate(runs):
        training = series[: run.start]
        fitted = learner(
            training, plan, portion(progress, done / len(runs), (done + 0.9) / len(runs))
        )
        yield from fitted.warnings
        absent = np.isnan(training).all(axis=0)
        with np.errstate(over="ignore", invalid="ignore"):
            for step, batch, mean, bounds, sums in fitted.forecasts(
                series, run, plan.horizon, plan.levels
            ):
                targets = batch + step
                unknown = (targets >= len(series))[:, None, None] | absent
                actual = np.where(unknown, np.nan, series[targets.clip(max=len(series) - 1)])
                accumulator.add(step, actual if sums is None else sums, mean, bounds)
