"""From a series and what is known in advance to its `Effects`."""

from dataclasses import dataclass, replace

import numpy as np

from core.common import Array, Notice, Progress, cells
from core.preprocessing.adjustment import never_moved
from core.preprocessing.effects.calendar import DAYS_IN_YEAR, Calendar, step_of
from core.preprocessing.effects.clock import LocalClock
from core.preprocessing.effects.covariates import Known
from core.preprocessing.effects.guesses import without_guessed
from core.preprocessing.effects.scale import EffectScale
from core.preprocessing.effects.stage import Effects
from core.preprocessing.link import Link
from core.preprocessing.options import Bounds, without_excluded
from core.preprocessing.screening.screen import Screen
from core.schemas.results import EffectRecord
from core.schemas.spec import FitSpec, auto_steps
from core.training.effects import candidates, checks, doubts
from core.training.effects.closures import find_closures
from core.training.effects.intermittent import rescaled
from core.training.effects.record import effect_records
from core.training.effects.search import Search
from core.training.effects.whitening import Whitening, noise_of

_LEAST_STEPS = 8
_YOUNG_STEPS = 12
_LARGEST_STRETCH = 10.0
_SPARSE_STRETCH = 1.5


@dataclass(frozen=True, eq=False)
class Learned:
    """`adjusted` is the series without the `effects`, which are None if nothing was kept."""

    adjusted: Array
    effects: Effects | None
    clock: LocalClock | None
    warnings: tuple[Notice, ...]
    records: list[EffectRecord]


def learn_effects(values: Array, given: Known, spec: FitSpec, progress: Progress) -> Learned:
    """`auto` keeps what helps. A named method takes each covariate as a straight line."""
    given = given.only(spec.covariates)
    known, warnings = checks.usable(given)
    step, effects = _step(known, spec.method == "auto"), None
    clock, observed = _clock(values, known, spec), ~np.isnan(values)
    if len(values) < _LEAST_STEPS:
        warnings += checks.too_short(known, _LEAST_STEPS)
    elif known.covariates or (step and _offers_anything(known, len(values), step)):
        progress("learning effects", 0.0)
        effects, found = _learn(values, known, spec, step, clock is not None)
        if effects and given.gaps(observed):
            sure = without_guessed(values, effects.over(known, len(values)), given)
            if sure is not values:
                # The guesses have also weakened the slopes.
                effects, found = _learn(sure, known, spec, step, clock is not None)
        used = effects.names if effects else ()
        warnings += found + checks.filled(given, used, observed)
        warnings += checks.near_twins(known, used)
    kept = effects.over(known, len(values)) if effects else None
    adjusted = kept.removed(without_guessed(values, kept, given)) if kept else values
    return Learned(adjusted, effects, clock, warnings, effect_records(values, given, kept))


def concerns(known: Known, spec: FitSpec) -> bool:
    """Whether a named method's forecasts can depend on anything in `known`."""
    if (calendar := known.calendar) is None:
        return bool(known.covariates)
    shifting = step_of(calendar) < 1 and np.diff(calendar.times, 2).any()
    return bool(known.covariates or calendar.holidays or (shifting and _seasonal(spec)))


def _seasonal(spec: FitSpec) -> bool:
    steps = spec.preprocess.steps if spec.preprocess else ()
    return spec.method == "auto" or any(step.startswith("seasonal") for step in steps)


def _clock(values: Array, known: Known, spec: FitSpec) -> LocalClock | None:
    if known.calendar is None or not _seasonal(spec):
        return None
    return LocalClock.learn(values, known.calendar, spec.season_length)


def _learn(
    values: Array, known: Known, spec: FitSpec, step: float | None, local: bool
) -> tuple[Effects | None, tuple[Notice, ...]]:
    auto = spec.method == "auto"
    # Like `auto`, it learns from the latest steps of a very long series.
    latest = slice(-auto_steps(values[0].size, spec.season_length), None)
    values, known = without_excluded(values, 0, tuple(spec.exclude))[latest], known[latest]
    known = checks.usable(known)[0] if len(values) == -latest.start else known
    warnings = tuple(doubts.stray_values(values, known))
    closures = find_closures(values, known, step, dates=True) if auto else []
    for closure in closures:
        values = np.where(closure.closed(known), np.nan, values)
    if auto:
        screen = Screen.learn(values, spec.season_length, (), outliers=False, structure=True)
        values = screen.apply(values, 0).values
    scale, linked, stretch = _on_scale(values, spec)
    season = _season(spec, len(values), step)
    units = _units(linked, scale, season)

    steady = _less_local_hours(linked, known.calendar) if local and known.calendar else linked
    # A constant cell has no noise to be weighed by, and any slope would make it vary.
    moves = ~never_moved(values)
    steady = np.where(moves | ~moves.any(), steady, np.nan)
    search = Search(steady / units, known, season, _ahead(spec, len(values)))
    repeating = doubts.repeating(search.lines, search.selection.fit.whitening)
    if repeating and not _seasonal(spec):
        # This model has no season of its own, so nothing else would forecast their effect.
        season, repeating = 1, []
        search = Search(steady / units, known, season, _ahead(spec, len(values)))
    search.run(auto, step, required=spec.covariates is not None)
    warnings += checks.giveaways(search.selection.fit, search.forms())
    slopes, noise, optimism = search.fitted(units * stretch)
    # Among pooled slopes, though, a young cell's first values may tie by chance.
    moves |= auto & (np.count_nonzero(~np.isnan(values), axis=0) < _YOUNG_STEPS)
    slopes = tuple(replace(s, coefficients=s.coefficients * moves) for s in slopes)
    slopes = rescaled(slopes, values - scale.base, known, stretch > _SPARSE_STRETCH, season)
    if not (slopes or closures):
        return None, warnings
    effects = Effects(scale, slopes, tuple(closures), (), cells.mean(values), noise, optimism)
    seen = [checks.seen(n, c) for n, c in known.covariates.items() if n in effects.names]
    effects = replace(effects, covariates=tuple(seen))
    warnings += (
        *doubts.seasonal([name for name in repeating if name in effects.names], season),
        *doubts.too_few_values(values, effects, season, pooled=auto),
    )
    if not auto:
        intercept = cells.mean(linked - effects.over(known, len(values)).total)
        effects = replace(effects, intercept=intercept)
    return effects, warnings


def _less_local_hours(series: Array, calendar: Calendar) -> Array:
    """A change of the clocks shifts the daily season, which must not pass for an effect."""
    times = calendar.times[: len(series)]
    hours, hour = np.unique(times - times.astype("datetime64[D]"), return_inverse=True)
    return series - np.array([cells.mean(series[hour == each]) for each in range(len(hours))])[hour]


def _step(known: Known, auto: bool) -> float | None:
    """A step's length in days, if the calendar is to be used."""
    calendar = known.calendar
    if calendar is None or len(calendar) < _LEAST_STEPS or not (auto or calendar.holidays):
        return None
    return step if 0 < (step := step_of(calendar)) < DAYS_IN_YEAR / 2 else None


def _offers_anything(known: Known, steps: int, step: float) -> bool:
    holidays = known.calendar is not None and bool(known.calendar.holidays)
    return holidays or candidates.has_years(steps, step) or any(candidates.weekdays(steps, step))


def _on_scale(values: Array, spec: FitSpec) -> tuple[EffectScale, Array, Array]:
    """The scale, the values on it, and by how much the offset that zeros need flattens slopes."""
    bounds = (spec.bounds if spec.method == "auto" else None) or Bounds()
    base, link = bounds.lower or 0.0, Link.learn(values, bounds.lower, bounds.upper)
    lowest = np.fmin.reduce(values)
    floored = ~(lowest < base)
    if spec.method == "auto":
        multiplicative = link.logged | (lowest == base)
    else:
        multiplicative = np.full(lowest.shape, bool(spec.preprocess and spec.preprocess.log))
        floored &= multiplicative
    # `Link` keeps the floor of a cell with zeros at half of its offset.
    offset = np.where(lowest > base, 0.0, 2 * link.floor)
    link = replace(link, offset=np.where(multiplicative, offset - base, np.nan))
    mean = cells.mean(values) - base
    stretch = 1 + np.divide(
        offset, mean, out=np.zeros_like(mean), where=multiplicative & (mean > 0)
    )
    scale = EffectScale(multiplicative, floored, base, link.ceiling)
    return scale, link.forward(values), stretch.clip(max=_LARGEST_STRETCH)


def _units(linked: Array, scale: EffectScale, season: int) -> Array:
    """Logs share one unit, so that elasticities pool. Other cells each have their own noise."""
    noise = noise_of(Whitening(0.3, season)(linked))
    moving = noise > 1e-12 * np.abs(cells.mean(linked))
    logs = noise[scale.multiplicative & moving]
    common = float(np.median(logs)) if len(logs) else 1.0
    return np.where(scale.multiplicative, common, np.where(moving, noise, 1.0))


def _season(spec: FitSpec, steps: int, step: float | None) -> int:
    """The season to take out. The 52 weeks of weekly data are left to the calendar."""
    season = spec.season_length or 1
    yearly = step and candidates.has_years(steps, step) and season * step > DAYS_IN_YEAR / 2
    return 1 if steps < 2 * season or (yearly and spec.method == "auto") else season


def _ahead(spec: FitSpec, steps: int) -> int:
    return int(np.clip((spec.horizon or spec.season_length or 1) // 2, 1, max(steps // 10, 1)))
