"""From a series and what is known in advance to its `Effects`."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from core.common import Array, Notice, Progress, cells
from core.common.arrays import Indices
from core.preprocessing.effects.calendar import DAYS_IN_YEAR, Calendar, step_of
from core.preprocessing.effects.clock import LocalClock
from core.preprocessing.effects.covariates import Known
from core.preprocessing.effects.regressors import Occasions, Regressor, Response
from core.preprocessing.effects.scale import EffectScale
from core.preprocessing.effects.stage import Effects, Slopes
from core.preprocessing.link import Link
from core.preprocessing.options import Bounds, without_excluded
from core.preprocessing.screening.screen import Screen
from core.schemas.results import EffectRecord
from core.schemas.spec import FitSpec
from core.training.effects import candidates, checks, occasions
from core.training.effects.closures import find_closures
from core.training.effects.record import effect_records
from core.training.effects.regression import Block, Regression
from core.training.effects.selection import Selection
from core.training.effects.whitening import Whitening, noise_of

# Blocks are chosen on some of the rows and columns, and then fitted to all.
_SAMPLE_VALUES = 120_000
_SAMPLE_CELLS = (16, 120)
_LEAST_STEPS = 8
_LEAST_SQUARES = (1.0, 1e-6, 1e-6, 1e4)
_LARGEST_STRETCH = 3.0
# Slopes drift, which no resampling of the past shows.
_LEAST_ERROR = 0.1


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
    clock = _clock(values, known, spec)
    if len(values) < _LEAST_STEPS:
        warnings += checks.too_short(known, _LEAST_STEPS)
    elif known.covariates or (step and _offers_anything(known, len(values), step)):
        progress("learning effects", 0.0)
        effects, doubts = _learn(values, known, spec, step, clock is not None)
        warnings += doubts + checks.filled(
            given, effects.names if effects else (), ~np.isnan(values)
        )
    kept = effects.over(known, len(values)) if effects else None
    adjusted, records = (
        kept.removed(values) if kept else values,
        effect_records(values, given, kept),
    )
    return Learned(adjusted, effects, clock, warnings, records)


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
    values = without_excluded(values, 0, tuple(spec.exclude))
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
    search = _Search(steady / units, known, season, _ahead(spec, len(values)))
    search.run(auto, step, required=spec.covariates is not None)
    warnings = checks.giveaways(search.selection.fit, search.forms())
    slopes, noise, optimism = search.fitted(units * stretch)
    if not (slopes or closures):
        return None, warnings
    effects = Effects(scale, slopes, tuple(closures), (), cells.mean(values), noise, optimism)
    seen = [checks.seen(n, c) for n, c in known.covariates.items() if n in effects.names]
    effects = replace(effects, covariates=tuple(seen))
    if not auto:
        intercept = cells.mean(linked - effects.over(known, len(values)).total)
        effects = replace(effects, intercept=intercept)
    return effects, warnings


def _less_local_hours(series: Array, calendar: Calendar) -> Array:
    """A change of the clocks shifts the daily season, which must not pass for an effect."""
    times = calendar.times[: len(series)]
    hours, hour = np.unique(times - times.astype("datetime64[D]"), return_inverse=True)
    return series - np.array([cells.mean(series[hour == each]) for each in range(len(hours))])[hour]


class _Search:
    """Offers the candidates to a selection, in the order in which they build on each other."""

    def __init__(self, series: Array, known: Known, season: int, ahead: int) -> None:
        self._series, self._known = series, known
        self._rows, self._columns = _sample(series)
        self.selection = Selection(self._sampled(series), season, ahead)
        self._required: list[Block] = []
        self.lines = [self._block(candidates.straight(*each)) for each in known.covariates.items()]

    def run(self, auto: bool, step: float | None, required: bool) -> None:
        """`required` keeps each covariate's line, whether or not it helps."""
        if auto:
            self._offer_covariates(step, required)
        elif self.lines:
            for line in self.lines:
                line.prior = _LEAST_SQUARES
            self.selection.adopt(self.lines)
        if step and (calendar := self._known.calendar):
            if calendar.holidays:
                self._offer_each(candidates.common_holidays(step))
                self._offer_recurring(occasions.around_holidays(calendar, step))
            if auto and candidates.has_years(len(calendar), step):
                self._offer_recurring(occasions.around_dates(step))
                self._offer_each(candidates.waves())
        self.selection.prune(() if auto else self.lines, self._required)

    def forms(self) -> list[Block]:
        """Each number as a line, and in logs if it has them."""
        numbers = [line for line in self.lines if isinstance(line.regressor, Response)]
        return numbers + [logs for line in numbers if (logs := self._in_logs(line))]

    def _in_logs(self, block: Block) -> Block | None:
        line = block.regressor
        assert isinstance(line, Response)
        logs = candidates.in_logs(line, self._known.covariates[line.name].values)
        return self._block(logs) if logs else None

    def fitted(self, units: Array) -> tuple[tuple[Slopes, ...], Array, float]:
        """The slopes and the noise of all cells, in `units`, and the optimism of that noise."""
        chosen = self.selection.fit
        if not chosen.blocks:
            return (), np.ones_like(units), 1.0
        errors, optimism = self.selection.uncertainty()
        fit, blocks = chosen, chosen.blocks
        if chosen.series.shape != self._series.shape:
            fit = Regression(self._series, chosen.whitening)
            blocks = [Block(b.regressor, b.regressor.columns(self._known), b.prior) for b in blocks]
        fit.fit(blocks, rounds=2 if fit is chosen else 3)
        slopes = (
            Slopes(
                block.regressor,
                np.ascontiguousarray(np.moveaxis(each, -1, 0) * units),
                float(np.hypot(min(error, 1.0), _LEAST_ERROR)),
            )
            for block, each, error in zip(blocks, fit.slopes, errors, strict=True)
        )
        return tuple(slopes), fit.noise * units, optimism

    def _offer_covariates(self, step: float | None, required: bool) -> None:
        if step:
            self._offer_each(candidates.weekdays(len(self._series), step))
        fit = self.selection.fit
        strongest = sorted(self.lines, key=lambda line: -abs(checks.correlation(fit, line)))
        responses = [self._offer_covariate(line, required) for line in strongest]
        for parts in filter(None, responses):
            values = self._known.covariates[parts[0].name].values
            for echo in zip(*(candidates.echoes(part, values) for part in parts), strict=True):
                self.selection.offer([self._block(part) for part in echo])

    def _offer_covariate(self, block: Block, required: bool) -> list[Response]:
        """Offers a line, in logs too, and then a curve. Returns the parts of what was kept."""
        line, offer = block.regressor, self.selection.offer
        if not isinstance(line, Response):
            self._required += [block] if offer([block], required=required) and required else []
            return []
        values = self._known.covariates[line.name].values
        logs = self._in_logs(block)
        kept = list(offer([block], *([[logs]] if logs else []), required=required) or ())
        self._required += kept if required else []
        base = kept[0].regressor if kept else line
        assert isinstance(base, Response)
        if curve := candidates.bends(base, values):
            # A response shaped like a U has no slope to be kept for.
            kept += offer([*([] if kept else [self._block(line)]), self._block(curve)]) or ()
        return [each.regressor for each in kept if isinstance(each.regressor, Response)]

    def _offer_each(self, regressors: Iterable[Regressor]) -> None:
        for regressor in regressors:
            self.selection.offer([self._block(regressor)])

    def _offer_recurring(self, windows: Occasions) -> None:
        assert self._known.calendar is not None
        if found := occasions.recurring(windows, self.selection.fit, self._known.calendar):
            self._offer_each([found])

    def _block(self, regressor: Regressor) -> Block:
        return Block(regressor, self._sampled(regressor.columns(self._known)))

    def _sampled(self, array: Array) -> Array:
        array = array[:, self._rows] if array.shape[1] > 1 else array
        return array[:, :, self._columns] if array.shape[2] > 1 else array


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


def _sample(series: Array) -> tuple[Indices, Indices]:
    """Rows and columns, spread evenly over those that have values."""
    seen = np.logical_or.reduce(~np.isnan(series))
    sides = [np.flatnonzero(seen.any(axis=1 - axis) | ~seen.any()) for axis in (0, 1)]
    most = int(np.clip(_SAMPLE_VALUES // len(series), *_SAMPLE_CELLS))
    rows = min(len(sides[0]), max(int(most**0.5), most // len(sides[1])))
    counts = rows, min(len(sides[1]), most // rows)
    first, second = (
        side[np.linspace(0, len(side) - 1, count).round().astype(np.intp)]
        for side, count in zip(sides, counts, strict=True)
    )
    return first, second
