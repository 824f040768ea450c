"""What `auto` compared and why it chose, for the diagnostics."""

from collections.abc import Iterator, Sequence

import numpy as np

from core.auto.autoregression.candidates import MEANS, OWN_LAGS
from core.auto.autoregression.preparation import describe
from core.auto.autoregression.selection import Group, ModelSelection, Scored
from core.auto.combining import Combined
from core.auto.validation import Proposal, Validation
from core.common.arrays import Indices
from core.model.combination.cases import interpolation
from core.schemas.results import Candidate, Combination, MemberShare, Selection
from core.schemas.spec import wide_axis


def selection_record(
    selection: ModelSelection, members: Sequence[Proposal], validation: Validation, skipped: int
) -> Selection:
    leader = next(group for group in selection.groups if group.proposal is members[0])
    everything = [
        *(each for group in selection.groups for each in group.scored),
        *selection.rejected,
    ]
    return Selection(
        validation_steps=validation.steps,
        candidates=[
            _candidate(each, leader.weights.get(each, 0.0))
            for each in sorted(everything, key=lambda each: each.score)
        ],
        reasons=list(_reasons(selection, leader, validation, skipped)),
    )


def combination_record(validation: Validation, combined: Combined, anchors: Indices) -> Combination:
    members = combined.members
    horizons = np.arange(1, min(validation.horizon, anchors[-1]) + 1)
    shares = (interpolation(anchors, horizons) @ combined.weights).mean(axis=0)
    return Combination(
        horizon=validation.horizon,
        members=[
            MemberShare(
                kind="matrix_autoregression" if member is members[0] else member.kind,
                description=member.description,
                weight=float(share),
                rmsse=validation.score(member.forecasts[0]),
            )
            for member, share in zip(members, shares, strict=True)
        ],
        rmsse=validation.score(combined.mean),
    )


def _candidate(scored: Scored, weight: float) -> Candidate:
    candidate = scored.candidate
    return Candidate(
        preprocess=list(scored.preprocess.steps),
        structure=candidate.structure,
        lags=list(candidate.lags),
        own_lags=[own.lag for own in scored.fits[0].own_lags if candidate.own],
        ridge=candidate.ridge,
        bandwidth=candidate.bandwidth,
        penalty=candidate.penalty,
        rmsse=scored.score,
        weight=weight,
    )


def _reasons(
    selection: ModelSelection, leader: Group, validation: Validation, skipped: int
) -> Iterator[str]:
    if (kinds := len(selection.groups) + len(selection.rejected)) > 1:
        yield (
            f"Of {kinds} kinds of preprocessing, the autoregression did best over the horizon with "
            f"{describe(leader.scored[0].preprocess)}."
        )
    best = min(leader.scored, key=lambda each: each.score)
    yield f"Its best single candidate was {_described(best)} (one-step RMSSE {best.score:.3f})."
    if len(leader.weights) > 1:
        mean = sum(weight * each.errors.astype(float) for each, weight in leader.weights.items())
        yield (
            f"{len(leader.weights)} candidates were close or made up for each other's errors, so "
            f"their weighted average was kept (RMSSE {np.linalg.norm(mean):.3f})."
        )
    if (axis := wide_axis(validation.floor.shape)) is not None:
        side, matrix = (("rows", "A"), ("columns", "B"))[axis]
        yield f"There are too many {side} to link in pairs, so {matrix} is the identity."
    if selection.narrowed:
        yield "The series is large, so fewer candidates than usual were tried."
    if skipped:
        yield f"The first {skipped} time steps were not learned from, being empty or too far back."


def _described(scored: Scored) -> str:
    candidate = scored.candidate
    if candidate in (MEANS, OWN_LAGS):
        return "each cell's own lags alone" if candidate.own else "the preprocessing's means alone"
    lags = ", ".join(map(str, dict.fromkeys(candidate.lags)))
    own = " plus each cell's own lags" if candidate.own else ""
    return f"{candidate.structure} A and B at {'lags' if ',' in lags else 'lag'} {lags}{own}"
