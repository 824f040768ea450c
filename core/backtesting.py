"""Scores models and baselines on steps that they have not seen."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from core.common import Array, InputError, Notice, Progress, no_progress, portion
from core.common.parallel import thread_count, threads
from core.common.series import as_series
from core.evaluation.baselines import BASELINES, Baseline
from core.evaluation.calibration import HoldoutFit, calibrate, with_noise
from core.evaluation.metrics import ErrorAccumulator, change_variance
from core.fitting import fit_warnings, train
from core.model.intervals import IntervalCalibration, context_steps
from core.model.predictor import FilledHistory, Predictor
from core.schemas.backtest import Backtest, BacktestPlan
from core.schemas.spec import FitSpec, validation_splits

# Origins are forecast together in batches of at most this many origins and values.
_BATCH_ORIGINS = 256
_BATCH_VALUES = 200_000


@dataclass(frozen=True)
class _Forecaster:
    predictor: Predictor
    holdout_fits: Callable[[], Iterable[HoldoutFit]]
    notices: tuple[Notice, ...] = ()


_Learner = Callable[[Array, Progress], _Forecaster]


def backtest(
    values: ArrayLike,
    models: Mapping[str, FitSpec],
    plan: BacktestPlan | None = None,
    progress: Progress = no_progress,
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
    plan.check(series.shape, models.values())
    if taken := sorted(BASELINES.keys() & models.keys()):
        raise InputError(f"The name {taken[0]} belongs to a baseline; give the model another.")
    season, warnings = _baseline_season(plan, models.values())
    learners: dict[str, _Learner] = {
        **{name: partial(_model, plan.completed(spec)) for name, spec in models.items()},
        **{name: partial(_baseline, learn, season) for name, learn in BASELINES.items()},
    }
    origins = plan.origins(len(series))
    scale = change_variance(series[: origins.start])
    # A baseline takes about a tenth of the time of a model.
    marks = np.cumsum([0, *[10] * len(models), *[1] * len(BASELINES)]) / (10 * len(models) + 4)
    scores, found = [], {}
    for index, (name, learner) in enumerate(learners.items()):
        accumulator = ErrorAccumulator(scale, plan.horizon, plan.levels)
        report = _named(name, portion(progress, marks[index], marks[index + 1]))
        try:
            with threads(thread_count()):
                for notice in _run(series, learner, plan, accumulator, report):
                    found[name, notice.code] = replace(notice, message=f"{name}: {notice.message}")
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        with np.errstate(over="ignore"):
            scores.append(accumulator.score(name))
    return Backtest(origins.start, len(origins), tuple(scores), (*warnings, *found.values()))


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


def _model(spec: FitSpec, training: Array, progress: Progress) -> _Forecaster:
    trained = train(training, spec, progress)
    return _Forecaster(trained.predictor, trained.holdout_fits, fit_warnings(trained, training))


def _baseline(
    learn: Baseline, season: int | None, training: Array, progress: Progress
) -> _Forecaster:
    progress("fitting", 0.0)

    def learned(steps: int) -> Predictor:
        return with_noise(learn(training[:steps], season), training[:steps], shared=False)

    def holdouts() -> Iterator[HoldoutFit]:
        for start, end in validation_splits(training.shape, FitSpec(season_length=season)):
            yield HoldoutFit(learned(start), start, end)

    return _Forecaster(learned(len(training)), holdouts)


def _run(
    series: Array,
    learner: _Learner,
    plan: BacktestPlan,
    accumulator: ErrorAccumulator,
    progress: Progress,
) -> Iterator[Notice]:
    """Adds one forecaster's errors to `accumulator`, and yields the notices of its fits."""
    origins = plan.origins(len(series))
    runs = [origins[i : i + 1] for i in range(len(origins))] if plan.refit else [origins]
    for done, run in enumerate(runs):
        training = series[: run.start]
        forecaster = learner(
            training, portion(progress, done / len(runs), (done + 0.9) / len(runs))
        )
        yield from forecaster.notices
        predictor = forecaster.predictor
        calibration = (
            calibrate(predictor, training, tuple(forecaster.holdout_fits()))
            if plan.levels
            else None
        )
        size = max(1, min(_BATCH_ORIGINS, _BATCH_VALUES // series[0].size) // (1 + plan.step // 16))
        with np.errstate(over="ignore", invalid="ignore"):
            # Filling looks only backwards once every cell has been seen, as in training it has.
            filled = predictor.fill(series[: run[-1]])
            for first in range(0, len(run), size):
                _score(
                    series,
                    predictor,
                    calibration,
                    filled,
                    run[first : first + size],
                    plan,
                    accumulator,
                )


def _score(
    series: Array,
    predictor: Predictor,
    calibration: IntervalCalibration | None,
    whole: FilledHistory,
    batch: range,
    plan: BacktestPlan,
    accumulator: ErrorAccumulator,
) -> None:
    first = max(batch.start - context_steps(predictor), 0)
    part = slice(first, batch[-1])
    filled = FilledHistory(whole.levels[part], whole.z[part], first, whole.unseen[part])
    origins = np.array(batch) - first
    paths = predictor.ahead(filled, origins)
    widths = (
        calibration.half_widths(predictor, filled, origins, plan.levels) if calibration else None
    )
    as_values = partial(predictor.values, filled=filled, origins=origins)
    for step in range(min(plan.horizon, len(series) - batch.start)):
        targets = np.array(batch) + step
        unknown = (targets >= len(series))[:, None, None] | predictor.absent
        actual = np.where(unknown, np.nan, series[targets.clip(max=len(series) - 1)])
        path = next(paths)
        bounds = (
            [(as_values(path - w), as_values(path + w)) for w in next(widths)] if widths else []
        )
        accumulator.add(step, actual, as_values(path), bounds)
