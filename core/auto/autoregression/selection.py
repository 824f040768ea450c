"""Chooses the preprocessings, and averages the candidates that each of them is given."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from core.auto.autoregression import candidates
from core.auto.autoregression.candidates import MEANS, OWN_LAGS, Candidate
from core.auto.autoregression.preparation import Prepared, describe, options
from core.auto.autoregression.stabilization import stabilized, without_explosion
from core.auto.autoregression.weighting import shares
from core.auto.validation import Proposal, Validation
from core.common import Array, Progress, cells
from core.common.dynamics import Dynamics, average
from core.common.parallel import parallel_map
from core.evaluation.metrics import change_variance
from core.model.combination.autoregression import Autoregression
from core.model.combination.cases import Panel
from core.preprocessing.transform import Preprocess
from core.schemas.spec import FitSpec, wide_axis

# Preprocessings are first compared on own lags alone, for which a sample of the cells will do.
_SAMPLE_VALUES = 60_000
_LEAST_SAMPLE_CELLS = 40
_SAMPLE_CASES = 3000
_MOST_RIVALS = 2
_MANY_VALUES = 1_500_000
_RIVAL_WITHIN = 1.25
_LEAST_GAIN = 0.002
# The work allowed for candidates, in the units of `_cost`: about ten seconds.
_BUDGET = 1.2e9
_FEWEST_CANDIDATES = 3
_LARGEST_ERROR = 1e9
_LEAST_SHARE = 0.02
# Own lags merge when averaged, but every A and B stays and costs time in each forecast.
_MOST_WITH_TERMS = 5


@dataclass(frozen=True, eq=False)
class Scored:
    """A candidate's fit for each fold, and its one-step errors (steps, cells), scaled to RMSSE."""

    preprocess: Preprocess
    candidate: Candidate
    fits: tuple[Dynamics, ...]
    errors: NDArray[np.float32]

    @property
    def score(self) -> float:
        return float(np.linalg.norm(self.errors.astype(np.float64)))


@dataclass(frozen=True, eq=False)
class Group:
    """The candidates of one preprocessing, and their average as a member."""

    scored: list[Scored]
    weights: dict[Scored, float]
    proposal: Proposal


@dataclass(frozen=True)
class ModelSelection:
    """`groups` begins with the best preprocessing; `rejected` holds those that were left out."""

    groups: list[Group]
    rejected: list[Scored]
    narrowed: bool


def select(validation: Validation, spec: FitSpec, progress: Progress) -> ModelSelection:
    """The best preprocessing tries every candidate, and its close rivals try the best of those."""
    progress("comparing preprocessing", 0.0)
    panel = validation.panel
    sample = _Validator(_sample(validation, spec), spec)
    choices = options(panel, validation.splits[-1][0], spec)
    first_round = list(parallel_map(sample.own_lags_alone, choices))
    scores = {scored.preprocess: score for scored, score in first_round}
    best, *others = sorted(_earning(scores), key=scores.__getitem__)
    rivals = [other for other in others if scores[other] < _RIVAL_WITHIN * scores[best]]
    # A rival that differs in more than its log makes errors of another kind.
    rivals.sort(key=lambda other: replace(other, log=best.log) == best)
    rivals = rivals[: _MOST_RIVALS if panel.values.size < _MANY_VALUES else 1]

    progress("comparing models", 0.2)
    validator, shape = _Validator(validation, spec), panel.values.shape
    steps = validation.splits[-1][0] - max(best.differences(spec.season_length), default=0)
    menu = candidates.menu(spec.season_length or 1, steps, shape[1:], spec)
    affordable = max(_FEWEST_CANDIDATES, int(_BUDGET / _cost(shape) / len(validation.splits)))
    leader = validator.group(best, [OWN_LAGS, MEANS, *menu[:affordable]])
    progress("comparing models", 0.8)
    winners = [
        each.candidate for each in sorted(leader.scored[2:], key=lambda each: each.score)[:1]
    ]
    groups = [
        leader,
        *parallel_map(lambda rival: validator.group(rival, [OWN_LAGS, *winners]), rivals),
    ]
    rejected = [scored for scored, _ in first_round if scored.preprocess not in (best, *rivals)]
    return ModelSelection(groups, rejected, narrowed=affordable < len(menu))


class _Validator:
    def __init__(self, validation: Validation, spec: FitSpec) -> None:
        self._validation, self._spec = validation, spec
        observed = np.where(validation.panel.seen, validation.panel.values, np.nan)
        self._actual = np.concatenate([observed[start:end] for start, end in validation.splits])
        scale = change_variance(observed)
        totals = np.where(scale > 0, scale, cells.variance(observed))
        totals *= (~np.isnan(self._actual)).sum(axis=0)
        totals *= np.count_nonzero(totals)
        self._weights = np.divide(1, np.sqrt(totals), out=np.zeros_like(totals), where=totals > 0)

    def own_lags_alone(self, preprocess: Preprocess) -> tuple[Scored, float]:
        """The candidate without A and B, and its score over the whole horizon."""
        folds = self._prepare(preprocess)
        scored = self._score(folds, OWN_LAGS)
        members = [data.member(fit) for data, fit in zip(folds, scored.fits, strict=True)]
        return scored, self._validation.score(self._validation.forecasts(members)[0])

    def group(self, preprocess: Preprocess, menu: Sequence[Candidate]) -> Group:
        folds = self._prepare(preprocess)
        menu = candidates.with_orders(menu, folds[0], self._spec)
        scored = list(parallel_map(partial(self._score, folds), menu))
        weights = _kept(scored, shares(np.array([each.errors for each in scored]), self._spec.seed))
        members = [
            data.member(_averaged([each.fits[index] for each in weights], weights))
            for index, data in enumerate(folds)
        ]
        proposal = Proposal(
            "autoregression",
            f"An autoregression with {describe(preprocess)}",
            self._validation.forecasts(members),
            partial(self._refit, preprocess, weights),
        )
        return Group(scored, weights, proposal)

    def _prepare(self, preprocess: Preprocess) -> list[Prepared]:
        panel, splits = self._validation.panel, self._validation.splits
        return [Prepared(panel, start, end, preprocess, self._spec) for start, end in splits]

    def _score(self, folds: Sequence[Prepared], candidate: Candidate) -> Scored:
        fits = tuple(candidates.fit(candidate, data, self._spec) for data in folds)
        forecasts = [data.one_step(fit) for data, fit in zip(folds, fits, strict=True)]
        errors = (self._actual - np.concatenate(forecasts)) * self._weights
        errors = np.nan_to_num(errors).clip(-_LARGEST_ERROR, _LARGEST_ERROR)
        flat = errors.reshape(len(errors), -1).astype(np.float32)
        return Scored(folds[0].options, candidate, fits, flat)

    def _refit(self, preprocess: Preprocess, weights: dict[Scored, float]) -> Autoregression:
        panel = self._validation.panel
        data = Prepared(panel, len(panel.values), len(panel.values), preprocess, self._spec)
        fits = [candidates.fit(each.candidate, data, self._spec) for each in weights]
        dynamics = candidates.with_a_term(_averaged(fits, weights), panel.values.shape[1:])
        return data.member(without_explosion(dynamics, panel.values.shape[1:], rough=True)[0])


def _averaged(fits: Sequence[Dynamics], weights: dict[Scored, float]) -> Dynamics:
    return stabilized(average(fits, list(weights.values())))


def _kept(scored: Sequence[Scored], weights: Array) -> dict[Scored, float]:
    ranked = [i for i in np.argsort(-weights, kind="stable") if weights[i] >= _LEAST_SHARE]
    with_terms = [i for i in ranked if scored[i].candidate.lags]
    weights = weights.copy()
    if dropped := with_terms[_MOST_WITH_TERMS:]:
        stay = with_terms[:_MOST_WITH_TERMS]
        weights[stay] *= weights[with_terms].sum() / weights[stay].sum()
    kept = [i for i in ranked if i not in dropped]
    return {scored[i]: float(weights[i] / weights[kept].sum()) for i in kept}


def _earning(scores: dict[Preprocess, float]) -> list[Preprocess]:
    """Logs and seasonal means complicate a model, so they stay only where they lower the score."""

    def earns(steps: Preprocess, without: Preprocess) -> bool:
        return without == steps or scores[steps] < (1 - _LEAST_GAIN) * scores.get(without, np.inf)

    return [
        steps
        for steps in scores
        if earns(steps, replace(steps, log=False))
        and earns(steps, replace(steps, seasonal_means=False))
    ]


def _cost(shape: Sequence[int]) -> float:
    """The work of one candidate: passes over the series, matrix products and factorisations."""
    steps, p1, p2 = shape
    mixed = [size for axis, size in enumerate((p1, p2)) if axis != wide_axis((p1, p2))]
    return steps * p1 * p2 * (100 + sum(mixed) / 2) + 10 * sum(size**3 for size in mixed)


def _sample(validation: Validation, spec: FitSpec) -> Validation:
    panel = validation.panel
    observed = np.flatnonzero(panel.seen.any(axis=0))
    most = max(_LEAST_SAMPLE_CELLS, _SAMPLE_VALUES // len(panel.values))
    if len(observed) > most:
        picked = np.sort(np.random.default_rng(0).choice(observed, most, replace=False))
        rows, columns = np.divmod(picked[:, None], panel.values.shape[2])
        at = np.arange(len(panel.values))[:, None, None], rows, columns
        panel = Panel(panel.values[at], panel.adjusted[at], panel.seen[at])
    horizon, season = validation.horizon, spec.season_length or 1
    reach = min(horizon, int(validation.horizons[-1]))
    return Validation(panel, validation.splits, season, horizon, reach, _SAMPLE_CASES)
