"""Fits candidates without the validation steps and scores them there."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from core.auto import candidates
from core.auto.candidates import MEANS, OWN_LAGS, Candidate
from core.auto.preparation import Prepared, options
from core.common import Array, Progress, cells, portion
from core.common.parallel import parallel_map
from core.evaluation.metrics import change_variance
from core.model.predictor import Predictor
from core.preprocessing.transform import Preprocess
from core.schemas.spec import FitSpec

Folds = Sequence[tuple[int, int]]

# Preprocessings are first compared on own lags alone, for which a sample of the cells will do.
_SCREENED_VALUES = 300_000
_MOST_RIVALS = 3
_MANY_VALUES = 2_000_000
_RIVAL_WITHIN = 1.25
_LEAST_GAIN = 0.002
# The work allowed for candidates, in the units of `_cost`: about twenty seconds.
_BUDGET = 2e9
_FEWEST_RECIPES = 3
_LARGEST_ERROR = 1e9


@dataclass(frozen=True, eq=False)
class ValidationResult:
    """A candidate's fit for each fold, and its errors (steps, cells), whose norm is its score."""

    preprocess: Preprocess
    candidate: Candidate
    holdouts: tuple[Predictor, ...]
    errors: NDArray[np.float32]

    @property
    def score(self) -> float:
        return float(np.linalg.norm(self.errors.astype(np.float64)))


@dataclass(frozen=True)
class ModelSelection:
    """`trials` can be averaged, and the first is of the leading preprocessing; `screened` lost."""

    trials: list[ValidationResult]
    screened: list[ValidationResult]
    narrowed: bool


class _Validator:
    """Scores candidates on one series, in RMSSE."""

    def __init__(self, values: Array, folds: Folds, spec: FitSpec) -> None:
        self._values, self._folds, self._spec = values, folds, spec
        self._actual = np.concatenate([values[start:end] for start, end in folds])
        scale = change_variance(values)
        totals = np.where(scale > 0, scale, cells.variance(values))
        totals *= (~np.isnan(self._actual)).sum(axis=0)
        totals *= np.count_nonzero(totals)
        self._weights = np.divide(1, np.sqrt(totals), out=np.zeros_like(totals), where=totals > 0)

    def prepare(
        self, preprocess: Preprocess, like: ValidationResult | None = None
    ) -> list[Prepared]:
        """The series for each fold; on the scale of `like`, so that the two can be averaged."""
        scales = [p.transform.scale for p in like.holdouts] if like else [None] * len(self._folds)
        return [
            Prepared(self._values[:end], start, preprocess, self._spec, scale)
            for (start, end), scale in zip(self._folds, scales, strict=True)
        ]

    def trial(self, folds: Sequence[Prepared], candidate: Candidate) -> ValidationResult:
        fitted = [(data, candidates.fit(candidate, data, self._spec)) for data in folds]
        with np.errstate(over="ignore", invalid="ignore"):
            errors = self._actual - np.concatenate([data.predictions(d) for data, d in fitted])
            errors = np.nan_to_num(errors * self._weights).clip(-_LARGEST_ERROR, _LARGEST_ERROR)
        holdouts = tuple(replace(data.predictor, dynamics=d) for data, d in fitted)
        flat = errors.reshape(len(errors), -1).astype(np.float32)
        return ValidationResult(folds[0].options, candidate, holdouts, flat)


def select(values: Array, folds: Folds, spec: FitSpec, progress: Progress) -> ModelSelection:
    """The best preprocessing tries every candidate, and its close rivals try the best of those."""
    progress("comparing preprocessing", 0.0)
    sample = _Validator(_some_cells(values), folds, spec)
    choices = options(values, folds[-1][0], spec)
    screened = list(parallel_map(lambda o: sample.trial(sample.prepare(o), OWN_LAGS), choices))
    best, *others = sorted(_earning(screened), key=lambda trial: trial.score)

    validator = _Validator(values, folds, spec)
    leader = validator.prepare(best.preprocess)
    menu = candidates.menu(leader[-1].season, len(leader[-1].target), values.shape[1:], spec)
    affordable = max(_FEWEST_RECIPES, int(_BUDGET / _cost(values.shape) / len(folds)))
    chosen = [OWN_LAGS, MEANS, *menu[:affordable]]
    trials: list[ValidationResult] = []
    for trial in parallel_map(lambda candidate: validator.trial(leader, candidate), chosen):
        trials.append(trial)
        progress("comparing models", 0.1 + 0.7 * len(trials) / len(chosen))
    del leader[:]
    if _explains_a_pattern(trials[0].holdouts[0], values[: folds[0][0]]):
        others = []

    winner = min(trials[2:], key=lambda trial: trial.score).candidate
    # Forecasts of logs and of plain values cannot be averaged within one linear model.
    rivals = [
        trial.preprocess
        for trial in others
        if trial.preprocess.log == best.preprocess.log and trial.score < _RIVAL_WITHIN * best.score
    ][: _MOST_RIVALS if values.size < _MANY_VALUES else 1]

    def challenge(preprocess: Preprocess) -> list[ValidationResult]:
        rival = validator.prepare(preprocess, like=trials[0])
        return [validator.trial(rival, candidate) for candidate in (OWN_LAGS, winner)]

    for done, pair in enumerate(parallel_map(challenge, rivals), 1):
        trials += pair
        portion(progress, 0.8, 1)("comparing models", done / len(rivals))
    losers = [trial for trial in screened if trial.preprocess not in (best.preprocess, *rivals)]
    return ModelSelection(trials, losers, narrowed=affordable < len(menu))


def _earning(screened: Sequence[ValidationResult]) -> list[ValidationResult]:
    """Logs and seasonal means complicate a model, so they stay only where they lower the score."""
    scores = {trial.preprocess: trial.score for trial in screened}

    def earns(trial: ValidationResult, without: Preprocess) -> bool:
        bar = (1 - _LEAST_GAIN) * scores.get(without, np.inf)
        return without == trial.preprocess or trial.score < bar

    return [
        trial
        for trial in screened
        if earns(trial, replace(trial.preprocess, log=False))
        and earns(trial, replace(trial.preprocess, seasonal_means=False))
    ]


def _explains_a_pattern(predictor: Predictor, training: Array) -> bool:
    """Whether preprocessing alone gives a varying cell exactly, which an average would spoil."""
    return bool((predictor.excluded & (np.fmax.reduce(training) > np.fmin.reduce(training))).any())


def _cost(shape: Sequence[int]) -> float:
    """The work of one candidate: passes over the series, matrix products and factorisations."""
    steps, p1, p2 = shape
    return steps * p1 * p2 * (100 + (p1 + p2) / 2) + 10 * (p1**3 + p2**3)


def _some_cells(values: Array) -> Array:
    observed = np.flatnonzero(~np.isnan(values).all(axis=0))
    most = max(64, _SCREENED_VALUES // len(values))
    if len(observed) <= most:
        return values
    picked = np.sort(np.random.default_rng(0).choice(observed, most, replace=False))
    return np.ascontiguousarray(values.reshape(len(values), -1, 1)[:, picked])
