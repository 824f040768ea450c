"""From the selection to one stable model: the best candidates are refitted and averaged."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from core.auto import candidates, selection
from core.auto.blending import blend, damped
from core.auto.explaining import explain
from core.auto.preparation import Prepared
from core.auto.selection import ValidationResult
from core.auto.stabilization import stabilized
from core.auto.weighting import shares
from core.common import Array, Progress, Term, portion
from core.common.dynamics import Dynamics
from core.common.parallel import parallel_map, thread_count, threads
from core.estimators.diagnostics import Convergence, EstimatorDiagnostics
from core.evaluation.calibration import HoldoutFit, with_noise
from core.model.predictor import Predictor
from core.model.stability import spectral_radius
from core.schemas.spec import FitSpec, auto_steps, validation_splits
from core.training.result import TrainingResult

_LEAST_SHARE = 0.02
# Own lags merge when averaged, but every A and B stays and costs time in each forecast.
_MOST_WITH_TERMS = 6
# A blend that needs damping beyond this, over its longest lag, gives way to one preprocessing.
_MOST_DAMPING = 0.7
_MARGIN = 0.005
# On smaller series, threads only wait for the interpreter's lock.
_THREADED_VALUES = 50_000


def search(values: Array, spec: FitSpec, progress: Progress) -> TrainingResult:
    with threads(thread_count() if values.size > _THREADED_VALUES else 1):
        return _search(values, spec, progress)


def _search(values: Array, spec: FitSpec, progress: Progress) -> TrainingResult:
    # Whole seasons are left out, so that the seasonal phase stays that of the full series.
    skipped = max(
        len(values) - max(auto_steps(values[0].size, spec.season_length), 4 * spec.fewest_steps()),
        0,
    )
    skipped -= skipped % (spec.season_length or 1)
    values = values[skipped:]
    stretches = validation_splits(values.shape, spec)
    held = selection.select(values, stretches, spec, portion(progress, 0, 0.65))
    weights = _kept(held.trials, shares(np.array([t.errors for t in held.trials]), spec.seed))

    progress("fitting the chosen models", 0.65)
    members = _refitted(held.trials[0], list(weights), values, spec)
    progress("checking stability", 0.85)
    predictor, radius = _blended(members, weights)
    if predictor is None or radius**predictor.dynamics.depth > 1 / _MOST_DAMPING:
        weights = _one_preprocessing(weights)
        predictor, radius = _blended(members, weights)
    assert predictor is not None
    factor = min(1.0, (1 - _MARGIN / predictor.dynamics.depth) / radius) if radius else 1.0
    if factor < 1:
        predictor = damped(predictor, factor, values)

    def holdouts() -> Iterator[HoldoutFit]:
        for index, (start, end) in enumerate(stretches):
            members_then = [_steady(trial.holdouts[index]) for trial in weights]
            if holdout := blend(members_then, list(weights.values())):
                yield HoldoutFit(
                    with_noise(holdout, values[:start]), skipped + start, skipped + end
                )

    convergence = Convergence(changes=[], tol=float(spec.tol), start_sweeps=0)
    return TrainingResult(
        with_noise(_with_a_term(predictor), values),
        holdouts,
        radius * factor,
        iterations=candidates.ROUNDS * min(candidates.SWEEPS, spec.max_iter),
        converged=True,
        estimation=EstimatorDiagnostics(convergence=convergence, bands=None, penalties=None),
        selection=explain(held, weights, skipped, factor),
    )


def _kept(trials: Sequence[ValidationResult], weights: Array) -> dict[ValidationResult, float]:
    ranked = [i for i in np.argsort(-weights, kind="stable") if weights[i] >= _LEAST_SHARE]
    with_terms = [i for i in ranked if trials[i].candidate.lags]
    weights = weights.copy()
    if dropped := with_terms[_MOST_WITH_TERMS:]:
        stay = with_terms[:_MOST_WITH_TERMS]
        weights[stay] *= weights[with_terms].sum() / weights[stay].sum()
    return _normalised({trials[i]: float(weights[i]) for i in ranked if i not in dropped})


def _normalised(weights: dict[ValidationResult, float]) -> dict[ValidationResult, float]:
    total = sum(weights.values())
    return {trial: weight / total for trial, weight in weights.items()}


def _one_preprocessing(weights: dict[ValidationResult, float]) -> dict[ValidationResult, float]:
    groups = [
        {t: w for t, w in weights.items() if t.preprocess == one.preprocess} for one in weights
    ]
    return _normalised(max(groups, key=lambda group: sum(group.values())))


def _refitted(
    leader: ValidationResult, trials: Sequence[ValidationResult], values: Array, spec: FitSpec
) -> dict[ValidationResult, Predictor]:
    """The candidates fitted to all the steps, each on the scale of the leading preprocessing."""
    members: dict[ValidationResult, Predictor] = {}
    scale = None
    for preprocess in dict.fromkeys(trial.preprocess for trial in (leader, *trials)):
        data = Prepared(values, len(values), preprocess, spec, scale)
        scale = data.predictor.transform.scale
        group = [trial for trial in trials if trial.preprocess == preprocess]
        fits = parallel_map(
            partial(candidates.fit, data=data, spec=spec), [t.candidate for t in group]
        )
        for trial, dynamics in zip(group, fits, strict=True):
            members[trial] = _steady(replace(data.predictor, dynamics=dynamics))
    return members


def _steady(predictor: Predictor) -> Predictor:
    return replace(predictor, dynamics=stabilized(predictor.dynamics))


def _blended(
    members: dict[ValidationResult, Predictor], weights: dict[ValidationResult, float]
) -> tuple[Predictor | None, float]:
    predictor = blend([members[trial] for trial in weights], list(weights.values()))
    if predictor is None:
        return None, np.inf
    return predictor, spectral_radius(predictor.dynamics, predictor.absent.shape)


def _with_a_term(predictor: Predictor) -> Predictor:
    """Every model has an A and a B, if only zero ones. The largest of each lag comes first."""
    p1, p2 = predictor.absent.shape
    terms = predictor.dynamics.terms or (Term(1, np.zeros((p1, p1)), np.zeros((p2, p2))),)
    ordered = sorted(terms, key=lambda term: (term.lag, -np.linalg.norm(term.B)))
    return replace(predictor, dynamics=Dynamics(tuple(ordered), predictor.dynamics.own_lags))
