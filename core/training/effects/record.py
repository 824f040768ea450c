"""What a fit reports of the effects that it tried."""

import numpy as np

from core.common import Array, cells
from core.preprocessing.effects.covariates import CALENDAR, HOLIDAYS, Known
from core.preprocessing.effects.regressors import (
    Indicators,
    Occasions,
    Regressor,
    Response,
    Weekdays,
)
from core.preprocessing.effects.stage import Effects, EffectValues
from core.schemas.results import EffectRecord

_MOST_NAMED = 6
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def effect_records(values: Array, tried: Known, kept: EffectValues | None) -> list[EffectRecord]:
    """What was kept, largest first, and then what the user asked for and was not."""
    records = []
    for name, effect in kept.by_name().items() if kept else ():
        assert kept is not None
        size = _size(values, effect, kept.effects)
        records.append(
            EffectRecord(name=name, kept=True, parts=_parts(kept.effects, name), size=size)
        )
    records.sort(key=lambda record: -record["size"])
    asked = [*tried.covariates, *[HOLIDAYS] * bool(tried.calendar and tried.calendar.holidays)]
    dropped = [name for name in asked if not (kept and name in kept.effects.names)]
    return records + [EffectRecord(name=name, kept=False, parts=[], size=0.0) for name in dropped]


def _size(values: Array, effect: Array, effects: Effects) -> float:
    spread = np.sqrt(cells.variance(values))
    without = effects.scale.removed(values, effects.scale.limited(effect))
    moved = np.sqrt(cells.variance(values - without))
    return float(np.mean(moved[spread > 0] / spread[spread > 0])) if spread.any() else 0.0


def _parts(effects: Effects, name: str) -> list[str]:
    parts = [_described(s.regressor) for s in effects.slopes if s.regressor.name == name]
    for closure in effects.closures:
        if (regressor := closure.regressor).name == name:
            when = regressor.levels if isinstance(regressor, Indicators) else ()
            shown = [f"{level:g}" if isinstance(level, float) else level for level in when]
            parts.append(f"closed at {_some(shown) if shown else _described(regressor)}")
    return list(dict.fromkeys(parts))


def _described(regressor: Regressor) -> str:
    match regressor:
        case Response(across=None, lagged=False):
            line = "a constant elasticity" if regressor.logged else "a straight line"
            return line if regressor.knots is None else "a curve"
        case Response():
            mean = {None: "its value", 1: "its mean over rows", 2: "its mean over columns"}
            return mean[regressor.across] + " one step earlier" * regressor.lagged
        case Indicators():
            return "an effect for each category"
        case Weekdays():
            return "the day of the week"
        case Occasions():
            return _some(list(map(_window, regressor.anchors, regressor.first, regressor.last)))
    assert regressor.name == CALENDAR
    return "the yearly pattern"


def _window(anchor: int | str | None, first: int, last: int) -> str:
    if isinstance(anchor, int):
        date = f"{anchor % 100} {_MONTHS[anchor // 100 - 1]}"
        return f"{last + 1} days from {date}" if last else date
    days = f" (day {first:+})" if first == last else f" (days {first:+} to {last:+})"
    return (anchor or "any holiday") + (days if first or last else "")


def _some(names: list[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")
