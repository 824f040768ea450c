"""What screening found, as a list and as charts of the cells around those times."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

import core
from app.reports import wording
from app.reports.drawing import axes
from app.reports.drawing.canvas import THIRD
from app.reports.drawing.charts import Chart
from app.reports.drawing.numbers import number
from app.reports.subject import Subject
from core.common import Array
from core.common.findings import Kind

_MOST_LISTED = 12
_MISSING = "Treated as missing"
_WORDS: dict[Kind, tuple[str, str]] = {
    "incomplete_step": ("Unfinished last step", _MISSING),
    "latest_value": ("Unusual latest value", "Left out until it repeats"),
    "level_shift": ("Level shift", "The new level is followed"),
    "shock": ("Passing shock", _MISSING),
    "spike": ("Spike", _MISSING),
    "discontinued": ("Discontinued", "Forecast as zero"),
    "paused": ("Pause at zero", _MISSING),
    "not_launched": ("Zeros before a launch", _MISSING),
    "closed": ("Closed hours or days", "Zero or no forecast then"),
    "short_history": ("Short history", "Borrows from row and column"),
}


@dataclass(frozen=True)
class Entry:
    title: str
    treatment: str
    labels: list[str]
    """Those of its first cell."""
    more_cells: int
    when: str
    value: str


@dataclass(frozen=True)
class Screening:
    entries: list[Entry]
    total: int
    charts: list[tuple[Entry, Chart]]


def all_findings(subject: Subject, of_forecast: Iterable[core.Notice]) -> list[core.Finding]:
    """The forecast's, which knows the latest steps, and then the fit's that it does not repeat."""
    latest = [found for warning in of_forecast for found in warning.findings]

    def repeated(found: core.Finding) -> bool:
        overlapping = (f for f in latest if f.start < found.stop and found.start < f.stop)
        return any(f.cells == found.cells and f.kind == found.kind for f in overlapping)

    return latest + [found for found in subject.findings if not repeated(found)]


def show(subject: Subject, findings: Sequence[core.Finding]) -> Screening:
    # Each kind gets a line before any gets a second.
    seen = dict.fromkeys(_WORDS, 0)
    ranks = []
    for found in findings:
        ranks.append((seen[found.kind], list(_WORDS).index(found.kind)))
        seen[found.kind] += 1
    listed = [findings[i] for i in sorted(range(len(ranks)), key=ranks.__getitem__)[:_MOST_LISTED]]
    charts = [
        (_entry(subject, found), _chart(subject, found, first, values, findings))
        for found, first, values in subject.excerpts
    ]
    return Screening([_entry(subject, found) for found in listed], len(findings), charts)


def mark(
    chart: Chart, findings: Iterable[core.Finding], cell: tuple[int, int], first: int, values: Array
) -> bool:
    """Marks a cell's findings among its `values`, which begin at step `first` and end at x = 0."""
    x, aside = np.arange(1 - len(values), 1), np.zeros(len(values), dtype=bool)
    shifts = set()
    for found in findings:
        start, stop = found.start - first, found.stop - first
        if stop <= 0 or start >= len(values) or cell not in found.cells:
            continue
        if found.kind == "level_shift":
            shifts |= {start} if start > 0 else set()
        elif found.kind not in ("closed", "short_history"):
            aside[max(start, 0) : stop] = True
    for start in shifts:
        chart.mark(x[start] - 0.5, style="finding")
    chart.dots(x[aside], values[aside], "finding")
    return bool(shifts or aside.any())


def _entry(subject: Subject, found: core.Finding) -> Entry:
    start, end = _times(subject, [found.start, found.stop - 1])
    when = start if start == end or found.kind == "level_shift" else f"{start} to {end}"
    when = "Every season" if found.kind == "closed" else when
    labels = wording.cell(subject.recent, *found.cells[0])
    value = "" if found.value is None else number(found.value)
    return Entry(*_WORDS[found.kind], labels, len(found.cells) - 1, when, value)


def _chart(
    subject: Subject, found: core.Finding, first: int, values: Array, others: Sequence[core.Finding]
) -> Chart:
    start = min(max(found.start, first), first + len(values) - 1)
    ticks = {float(start - first - len(values) + 1): _times(subject, [start])[0]}
    chart = Chart(axes.Axis(0.3 - len(values), 0.7, ticks), axes.linear(values), THIRD, 130)
    chart.line(np.arange(1 - len(values), 1), values, "observed")
    mark(chart, others, found.cells[0], first, values)
    return chart


def _times(subject: Subject, positions: Sequence[int]) -> list[str]:
    return wording.times(subject.timeline.at(positions).labels(), subject.dataset)
