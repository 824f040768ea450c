"""The covariates and the calendar: what was kept, and how each cell moves with it."""

from dataclasses import dataclass

import numpy as np

from app.reports.drawing.colours import around_zero
from app.reports.drawing.heatmaps import HeatMap
from app.reports.subject import Subject
from core import CovariateEffect
from core.common import Array
from core.schemas.results import EffectRecord

_MOST_MAPS = 6


@dataclass(frozen=True)
class EffectMap:
    name: str
    meaning: str
    map: HeatMap
    median: float


@dataclass(frozen=True)
class EffectsShown:
    records: list[EffectRecord]
    maps: list[EffectMap]


def show(subject: Subject) -> EffectsShown:
    records = subject.diagnostics.get("effects", [])
    by_name = {effect.name: effect for effect in subject.model.covariate_effects}
    ranked = [by_name[record["name"]] for record in records if record["name"] in by_name]
    rows, columns, maps = subject.recent.rows, subject.recent.columns, []
    for effect in ranked[:_MOST_MAPS]:
        meaning, values = _measure(effect)
        if len(finite := values[np.isfinite(values)]):
            drawn = HeatMap(values, rows, columns, around_zero(values))
            maps.append(EffectMap(effect.name, meaning, drawn, float(np.median(finite))))
    return EffectsShown(records, maps)


def _measure(effect: CovariateEffect) -> tuple[str, Array]:
    """The one measure of a covariate that is easiest to read, and what it means."""
    if effect.elasticity is not None and not effect.curved:
        return "Percent change in each cell for 1% more of it", effect.elasticity
    if effect.slope is not None:
        cause, change = "for one unit more" + ", near its mean" * effect.curved, effect.slope
    else:
        category, change = max((effect.categories or {}).items(), key=lambda c: np.abs(c[1]).mean())
        cause = f"for “{category}” in place of the commonest category"
    with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
        share = np.where(effect.multiplicative, np.expm1(change), change / effect.typical)
    if effect.multiplicative.any():
        return f"Percent change in each cell {cause}", np.where(
            np.isfinite(share), 100 * share, np.nan
        )
    return f"Change in each cell {cause}", change
