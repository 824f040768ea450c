"""What `auto` compared and why it chose, for the diagnostics."""

from collections.abc import Iterator

import numpy as np

from core.auto.candidates import MEANS, OWN_LAGS
from core.auto.selection import ModelSelection, ValidationResult
from core.schemas.results import Candidate, Selection

_STEP_NAMES = {
    "log": "logs",
    "difference": "first differences",
    "seasonal_difference": "seasonal differences",
    "seasonal_means": "seasonal means",
}


def explain(
    selection: ModelSelection, weights: dict[ValidationResult, float], skipped: int, damping: float
) -> Selection:
    trials = sorted([*selection.trials, *selection.screened], key=lambda trial: trial.score)
    return Selection(
        validation_steps=len(trials[0].errors),
        candidates=[_candidate(trial, weights.get(trial, 0.0)) for trial in trials],
        reasons=list(_reasons(selection, weights, skipped, damping)),
    )


def _candidate(trial: ValidationResult, weight: float) -> Candidate:
    candidate = trial.candidate
    return Candidate(
        preprocess=list(trial.preprocess.steps),
        structure=candidate.structure,
        lags=list(candidate.lags),
        own_lags=[own.lag for own in trial.holdouts[0].dynamics.own_lags if candidate.own],
        ridge=candidate.ridge,
        bandwidth=candidate.bandwidth,
        penalty=candidate.penalty,
        rmsse=trial.score,
        weight=weight,
    )


def _reasons(
    selection: ModelSelection, weights: dict[ValidationResult, float], skipped: int, damping: float
) -> Iterator[str]:
    leader, best = selection.trials[0], min(selection.trials, key=lambda trial: trial.score)
    kinds = len({trial.preprocess for trial in (*selection.trials, *selection.screened)})
    if kinds > 1:
        yield (
            f"Of {kinds} kinds of preprocessing, each cell's own past forecast best with "
            f"{_preprocessing(leader)} (RMSSE {leader.score:.3f} on the validation steps)."
        )
    yield f"The best single candidate was {_described(best)} (RMSSE {best.score:.3f})."
    if len(weights) > 1:
        mean = sum(weight * trial.errors.astype(float) for trial, weight in weights.items())
        yield (
            f"{len(weights)} candidates were close or made up for each other's errors, so their "
            f"weighted average was kept (RMSSE {np.linalg.norm(mean):.3f})."
        )
    if damping < 1:
        yield f"Each lag l was damped by {damping:.5f}^l to keep the model from being explosive."
    if selection.narrowed:
        yield "The series is large, so fewer candidates than usual were tried."
    if skipped:
        yield f"The series is large, so its first {skipped} time steps were not learned from."


def _preprocessing(trial: ValidationResult) -> str:
    names = [_STEP_NAMES[step] for step in trial.preprocess.steps if step in _STEP_NAMES]
    return " and ".join(names) or "no logs, differences or seasonal means"


def _described(trial: ValidationResult) -> str:
    candidate = trial.candidate
    if candidate in (MEANS, OWN_LAGS):
        model = "each cell's own lags alone" if candidate.own else "the preprocessing's means alone"
    else:
        lags = ", ".join(map(str, dict.fromkeys(candidate.lags)))
        own = " plus each cell's own lags" if candidate.own else ""
        model = f"{candidate.structure} A and B at {'lags' if ',' in lags else 'lag'} {lags}{own}"
    return f"{model}, with {_preprocessing(trial)}"
