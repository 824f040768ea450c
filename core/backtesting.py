"""Scores models and baselines on steps that they have not seen."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from core.base import Array, InputError, Notice, Progress, no_progress, portion
from core.baselines import BASELINES, Baseline
from core.calibration import Pilot, calibrate, with_noise
from core.fitting import as_series, notices, train
from core.intervals import Spread, context_steps
from core.plan import Backtest, BacktestPlan
from core.predictor import Predictor, Track
from core.runtime import thread_count, threads
from core.scores import Tally, change_variance
from core.spec import FitSpec, folds

# Origins are forecast together in batches of at most so many, and of at most so many values.
_BATCH_ORIGINS = 256
_BATCH_VALUES = 200_000


@dataclass(frozen=True)
class _Entrant:
    predictor: Predictor
    fit_pilots: Callable[[], Iterable[Pilot]]
    notices: tuple[Notice, ...] = ()


_Learner = Callable[[Array, Progress], _Entrant]


def backtest(
    values: ArrayLike,
    models: Mapping[str, FitSpec],
    plan: BacktestPlan | None = None,
    progress: Progress = no_progress,
) -> Backtest:
    """Runs `plan` on a series shaped (T, p1, p2), with NaN where a value is missing."""
    series, plan = as_series(values), plan or BacktestPlan()
    plan.check(series.shape, models.values())
    if taken := sorted(BASELINES.keys() & models.keys()):
        raise InputError(f"The name {taken[0]} belongs to a baseline; give the model another.")
    season = plan.season_length or next((spec.season_length for spec in models.values()), None)
    learners: dict[str, _Learner] = {
        **{name: partial(_model, plan.completed(spec)) for name, spec in models.items()},
        **{name: partial(_baseline, learn, season) for name, learn in BASELINES.items()},
    }
    origins = plan.origins(len(series))
    yardstick = change_variance(series[: origins.start])
    # A baseline takes about a tenth of the time of a model.
    marks = np.cumsum([0, *[10] * len(models), *[1] * len(BASELINES)]) / (10 * len(models) + 4)
    scores, found = [], {}
    for index, (name, learner) in enumerate(learners.items()):
        tally = Tally(yardstick, plan.horizon, plan.levels)
        told = _named(name, portion(progress, marks[index], marks[index + 1]))
        try:
            with threads(thread_count()):
                for notice in _run(series, learner, plan, tally, told):
                    found[name, notice.code] = replace(notice, message=f"{name}: {notice.message}")
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        with np.errstate(over="ignore"):
            scores.append(tally.score(name))
    return Backtest(origins.start, len(origins), tuple(scores), tuple(found.values()))


def _named(name: str, progress: Progress) -> Progress:
    return lambda stage, fraction: progress(f"{name}: {stage}", float(fraction))


def _model(spec: FitSpec, training: Array, progress: Progress) -> _Entrant:
    outcome = train(training, spec, progress)
    return _Entrant(outcome.predictor, outcome.fit_pilots, notices(outcome, training))


def _baseline(learn: Baseline, season: int | None, training: Array, progress: Progress) -> _Entrant:
    progress("fitting", 0.0)

    def learned(steps: int) -> Predictor:
        return with_noise(learn(training[:steps], season), training[:steps], shared=False)

    def pilots() -> Iterator[Pilot]:
        for start, end in folds(training.shape, FitSpec(season_length=season)):
            yield Pilot(learned(start), start, end)

    return _Entrant(learned(len(training)), pilots)


def _run(
    series: Array, learner: _Learner, plan: BacktestPlan, tally: Tally, progress: Progress
) -> Iterator[Notice]:
    """Adds one forecaster's errors to `tally`, and yields the notices of its fits."""
    origins = plan.origins(len(series))
    runs = [origins[i : i + 1] for i in range(len(origins))] if plan.refit else [origins]
    for done, run in enumerate(runs):
        training = series[: run.start]
        entrant = learner(training, portion(progress, done / len(runs), (done + 0.9) / len(runs)))
        yield from entrant.notices
        predictor = entrant.predictor
        spread = (
            calibrate(predictor, training, tuple(entrant.fit_pilots())) if plan.levels else None
        )
        size = max(1, min(_BATCH_ORIGINS, _BATCH_VALUES // series[0].size) // (1 + plan.step // 16))
        with np.errstate(over="ignore", invalid="ignore"):
            # Filling looks only backwards once every cell has been seen, as in training it has.
            track = predictor.track(series[: run[-1]])
            for first in range(0, len(run), size):
                _score(series, predictor, spread, track, run[first : first + size], plan, tally)


def _score(
    series: Array,
    predictor: Predictor,
    spread: Spread | None,
    whole: Track,
    batch: range,
    plan: BacktestPlan,
    tally: Tally,
) -> None:
    first = max(batch.start - context_steps(predictor), 0)
    part = slice(first, batch[-1])
    track = Track(whole.levels[part], whole.z[part], first, whole.unseen[part])
    origins = np.array(batch) - first
    paths = predictor.ahead(track, origins)
    widths = spread.half_widths(predictor, track, origins, plan.levels) if spread else None
    as_values = partial(predictor.values, track=track, origins=origins)
    for step in range(min(plan.horizon, len(series) - batch.start)):
        targets = np.array(batch) + step
        unknown = (targets >= len(series))[:, None, None] | predictor.absent
        actual = np.where(unknown, np.nan, series[targets.clip(max=len(series) - 1)])
        path = next(paths)
        bounds = (
            [(as_values(path - w), as_values(path + w)) for w in next(widths)] if widths else []
        )
        tally.add(step, actual, as_values(path), bounds)
