"""Applies exclusions and the detectors to a series, and gathers what they find."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from core.common import Array, Mask
from core.common.findings import Finding, Kind
from core.preprocessing.options import Exclusion, without_excluded
from core.preprocessing.screening.breaks import Break, find_breaks
from core.preprocessing.screening.inactivity import Inactivity, Run, at_steps
from core.preprocessing.screening.jumps import JumpDetector, Jumps

_ENOUGH_SEASONS = 2
_ENOUGH_STEPS = 10
# A shock that was seen in this share of the cells is taken to have hit them all.
_WIDESPREAD = 0.35
_LEAST_WIDESPREAD = 4


@dataclass(frozen=True, eq=False)
class Screened:
    """A series as a model should see it, beginning at position `first`.

    `values` has NaN in place of what was set aside, and the steps before a level shift moved to
    the new level; `missing` marks the gaps that the series came with. The other arrays end in
    (p1, p2), and are None where they would say nothing: `doubt` (2, p1, p2) holds each latest value
    that was set aside and what was expected instead, `idle` for how many steps a discontinued
    cell has been zero, `closed` (period, p1, p2) marks the phases at which a cell is closed, and
    `just_opened` those at which it has been open only once.
    """

    values: Array
    first: int
    missing: Mask
    findings: tuple[Finding, ...] = ()
    doubt: Array | None = None
    idle: Array | None = None
    closed: Mask | None = None
    just_opened: Mask | None = None

    @classmethod
    def as_given(cls, values: Array, first: int = 0) -> "Screened":
        return cls(values, first, np.isnan(values))

    @property
    def end(self) -> int:
        """The position of the first step to forecast."""
        return self.first + len(self.values)


@dataclass(frozen=True, eq=False)
class Screen:
    """What was learned in training about which values are ordinary. A part that is None is off."""

    exclusions: tuple[Exclusion, ...] = ()
    inactivity: Inactivity | None = None
    detector: JumpDetector | None = None
    follows_shifts: bool = False

    @classmethod
    def learn(
        cls,
        values: Array,
        season_length: int | None,
        exclusions: tuple[Exclusion, ...],
        *,
        outliers: bool,
        structure: bool,
    ) -> "Screen":
        """`outliers` looks for spikes and shocks, and `structure` for inactivity and shifts."""
        kept = without_excluded(values, 0, exclusions)
        inactivity = Inactivity.learn(kept, season_length) if structure else None
        if not outliers:
            return cls(exclusions, inactivity)
        active = cls(exclusions, inactivity).apply(values, 0).values
        detector = JumpDetector.learn(active, season_length)
        return cls(exclusions, inactivity, detector, follows_shifts=structure)

    @property
    def positional(self) -> bool:
        """Whether screening depends on where in time the series begins."""
        return bool(self.exclusions) or (self.detector is not None and len(self.detector.usual) > 1)

    def apply(self, values: Array, first: int) -> Screened:
        """Screens `values` (T, p1, p2), which begin at position `first`."""
        kept = without_excluded(values, first, self.exclusions)
        if self.inactivity is None and self.detector is None:
            return Screened(kept, first, np.isnan(values))
        kept = kept.copy()
        runs: list[Run] = []
        closed = just_opened = idle = doubt = None
        shut = np.zeros(kept.shape, dtype=bool)
        if self.inactivity is not None:
            shut = at_steps(self.inactivity.closed, first, len(kept))
            closed = self.inactivity.closed_in(kept, first)
            just_opened = self.inactivity.just_opened(kept, first, closed)
            kept[shut & (kept == 0)] = np.nan
            runs += [("closed", 0, len(kept), c) for c in np.flatnonzero(closed.any(0)).tolist()]
            idle = _set_aside_inactive(self.inactivity, kept, runs)
        if self.detector is not None:
            # Training never saw a cell open when it was closed, and cannot judge those values.
            opened, kept[shut] = kept[shut], np.nan
            if jumps := self.detector.find(kept, first):
                doubt = self._set_aside_breaks(self.detector, jumps, kept, runs)
            kept[shut] = opened
        closed = closed if closed is not None and closed.any() else None
        missing = np.isnan(values)
        if closed is not None:
            missing &= ~at_steps(closed, first, len(values))
        findings = _findings(runs, values, first)
        return Screened(kept, first, missing, findings, doubt, idle, closed, just_opened)

    def _set_aside_breaks(
        self, detector: JumpDetector, jumps: Jumps, values: Array, runs: list[Run]
    ) -> Array | None:
        flat, steps = values.reshape(len(values), -1), len(values)
        breaks, seen = find_breaks(detector, jumps, values), ~np.isnan(flat)
        # A drop that began a step earlier is no unfinished step.
        incomplete = jumps.dropped and not any(b.stop == steps > b.start + 1 for b in breaks)
        if incomplete:
            breaks = [each for each in breaks if each.start < steps - 1]
            breaks += _in_every_cell("incomplete_step", steps - 1, steps, seen)
        doubt = np.zeros((2, flat.shape[1]))
        for kind, start, stop, cell, size in _widened(breaks, seen):
            own = detector.link.of_cells(np.array([cell]))
            if kind == "level_shift" and not self.follows_shifts:
                continue
            # Zero is no level to follow: whether the cell has stopped is for `Inactivity` to say.
            if kind == "level_shift" and not np.nan_to_num(flat[start:, cell]).any():
                kind, stop = "latest_value", steps
            if kind == "level_shift":
                earlier = flat[:start, [cell]]
                moved = own.inverse(own.forward(earlier) + size)
                if not (flat[:, cell] < 0).any():
                    moved = np.where(earlier == 0, 0.0, moved.clip(min=0))
                flat[:start, [cell]] = moved
            else:
                if kind == "latest_value":
                    latest = flat[start, [cell]]
                    doubt[:, [cell]] = latest, own.inverse(own.forward(latest) - size)
                flat[start:stop, cell] = np.nan
            runs.append((kind, start, stop, cell))
        return doubt.reshape(2, *values.shape[1:]) if doubt.any() else None


def _in_every_cell(kind: Kind, start: int, stop: int, seen: Mask) -> list[Break]:
    observed = np.flatnonzero(seen[start:stop].any(axis=0)).tolist()
    return [Break(kind, start, stop, cell, 0.0) for cell in observed]


def _widened(breaks: list[Break], seen: Mask) -> list[Break]:
    """A widespread shock is also in the cells that are too noisy to show it."""
    passing = [each for each in breaks if each.kind in ("spike", "shock")]
    hit = np.zeros(len(seen) + 1)
    for each in passing:
        hit[each.start : each.stop] += 1
    widespread = hit >= np.append(np.maximum(_WIDESPREAD * seen.sum(axis=1), _LEAST_WIDESPREAD), 1)
    if not widespread.any():
        return breaks
    within = {each for each in passing if widespread[each.start : each.stop].all()}
    breaks = [each for each in breaks if each not in within]
    for start, stop in np.flatnonzero(np.diff(widespread, prepend=False)).reshape(-1, 2).tolist():
        breaks += _in_every_cell("spike" if stop == start + 1 else "shock", start, stop, seen)
    return breaks


def _set_aside_inactive(inactivity: Inactivity, values: Array, runs: list[Run]) -> Array | None:
    flat = values.reshape(len(values), -1)
    idle = np.zeros(flat.shape[1])
    for run in list(inactivity.runs(values)):
        kind, start, stop, cell = run
        if kind == "discontinued":
            idle[cell] = stop - start
        flat[start:stop, cell] = np.nan
        runs.append(run)
    return idle.reshape(values.shape[1:]) if idle.any() else None


def _findings(runs: Iterable[Run], values: Array, first: int) -> tuple[Finding, ...]:
    """One for each kind and stretch of time, latest first."""
    grouped: dict[tuple[int, int, Kind], list[tuple[int, int]]] = defaultdict(list)
    for kind, start, stop, cell in runs:
        grouped[stop, start, kind].append(divmod(cell, values.shape[2]))
    findings = []
    for (stop, start, kind), places in sorted(grouped.items(), reverse=True):
        single = len(places) == 1 and kind in ("spike", "latest_value")
        value = float(values[start, *places[0]]) if single else None
        findings.append(Finding(kind, first + start, first + stop, tuple(places), value))
    return tuple(findings)


def short_histories(screened: Screened, season_length: int | None) -> tuple[Finding, ...]:
    """The cells with too few steps since their first value to show their own season and spread."""
    values = screened.values
    seen = ~np.isnan(values).reshape(len(values), -1)
    starts = seen.argmax(axis=0)
    enough = max(_ENOUGH_SEASONS * (season_length or 1), _ENOUGH_STEPS)
    young = np.flatnonzero(seen.any(axis=0) & (len(values) - starts < enough)).tolist()
    runs: list[Run] = [("short_history", int(starts[cell]), len(values), cell) for cell in young]
    return _findings(runs, values, screened.first)
