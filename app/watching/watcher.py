"""Compares a model's one-step forecasts with its dataset, and keeps the work for the next revision.

Results depend on the data alone: a step is forecast again once it or an earlier one is revised.
"""

import threading
from collections.abc import Iterator, Sequence
from dataclasses import replace

from app.caching import Cache
from app.datasets.revisions import revised_from
from app.datasets.snapshots import read_steps
from app.memory import require
from app.models.fitted import Current
from app.series import Series
from app.storage.database import Database
from core import Notice
from core.monitoring.one_step import OneStep, one_step
from core.monitoring.performance import LEVELS, ErrorSums
from core.monitoring.staleness import LEVEL, stale_model, watched_steps

_BATCH_VALUES = 250_000
# The scale of errors comes from the latest training steps that hold this many values.
_SCALE_VALUES, _FEWEST_SCALE_STEPS = 2_000_000, 48
# The observations, the forecast and two bounds; and about what their objects take.
_STEP_ARRAYS, _STEP_OVERHEAD = 4, 2048
_LOCKS = 16


class Watcher:
    """All methods but `known` block."""

    def __init__(self, database: Database, max_bytes: int) -> None:
        self._database = database
        self._verdicts = Cache[tuple[Notice, ...]](max_bytes // 4)
        self._windows = Cache[tuple[int, dict[int, OneStep | None]]](max_bytes // 2)
        self._sums = Cache[tuple[int, int, ErrorSums]](max_bytes // 4)
        # The requests that follow a change wait for one of them to do the work.
        self._locks = [threading.Lock() for _ in range(_LOCKS)]

    def known(self, current: Current) -> Current | None:
        """What `checked` gives, if that needs no work."""
        verdict = self._verdicts.get((current.fitted.id, current.data.revision))
        if verdict is None:
            return None
        return replace(current, warnings=(*current.warnings, *verdict)) if verdict else current

    def checked(self, current: Current) -> Current:
        """With `stale_model` among its warnings, if the latest errors call for it."""
        with self._locks[hash(current.fitted.id) % _LOCKS]:
            if known := self.known(current):
                return known
            verdict = self._judge(current)
            self._verdicts.put((current.fitted.id, current.data.revision), verdict, 0)
        return replace(current, warnings=(*current.warnings, *verdict))

    def errors(self, current: Current, start: int) -> ErrorSums:
        """On the steps from `start` on."""
        data, key = current.data, (current.fitted.id, start)
        revision, done, sums = self._sums.get(key) or (0, 0, None)
        if sums is None or self._unchanged_steps(current, revision) < done:
            done, sums = start, ErrorSums.after(self._training(current).values)
        for step, _ in self.compare(current, range(done, data.steps), LEVELS):
            sums = sums.plus(step)
        # Steps yet to come must not be scored before `start`, nor be left out of the scale.
        if data.steps >= max(start, current.fitted.training.steps):
            self._sums.put(key, (data.revision, data.steps, sums), 2 * sums.sums.nbytes)
        return sums

    def compare(
        self, current: Current, steps: range, levels: Sequence[float]
    ) -> Iterator[tuple[OneStep, int]]:
        """Those of the steps that can be forecast, with their ticks. `steps` may run backwards."""
        model, data = current.fitted.model, current.data
        size = max(_BATCH_VALUES // (len(data.rows) * len(data.columns)), model.context)
        for offset in range(0, len(steps), size):
            batch = steps[offset : offset + size]
            low, high = sorted((batch[0], batch[-1]))
            first = max(low - model.context, 0)
            series = self._read(current, first, high + 1)
            known = current.fitted.foresight.over(data, series.timeline, first)
            # A forecast works on several copies of its history.
            require("watching", 12 * series.values[-model.context :].nbytes)
            for number in batch:
                if step := one_step(model, series.values, first, number, levels, known):
                    yield step, int(series.timeline.ticks[number - first])

    def _judge(self, current: Current) -> tuple[Notice, ...]:
        fitted, data = current.fitted, current.data
        parts = watched_steps(fitted.model, fitted.training.steps, data.steps)
        revision, kept = self._windows.get(fitted.id) or (0, {})
        unchanged = self._unchanged_steps(current, revision) if kept else 0
        window: dict[int, OneStep | None] = {}
        for part in parts:
            window |= {n: kept[n] for n in part if n in kept and n < unchanged}
            if lacking := [n for n in part if n not in window]:
                window |= dict.fromkeys(lacking)
                found = self.compare(current, range(lacking[0], lacking[-1] + 1), [LEVEL])
                window |= {step.step: step for step, _ in found}
        size = 8 * _STEP_ARRAYS * len(data.rows) * len(data.columns) + _STEP_OVERHEAD
        self._windows.put(fitted.id, (data.revision, window), len(window) * size)
        reference, recent = ([step for n in part if (step := window[n])] for part in parts)
        return stale_model(reference, recent)

    def _unchanged_steps(self, current: Current, revision: int) -> int:
        """How many leading steps are as they were in another revision, if it had them."""
        data = current.data
        with self._database.read() as session:
            revised = revised_from(session, data.id, *sorted((revision, data.revision)))
        return data.steps if revised is None else min(revised - data.first_step, data.steps)

    def _training(self, current: Current) -> Series:
        stop = min(current.fitted.training.steps, current.data.steps)
        _, rows, columns = current.data.shape
        most = max(_SCALE_VALUES // (rows * columns), _FEWEST_SCALE_STEPS)
        return self._read(current, max(stop - most, 0), stop)

    def _read(self, current: Current, start: int, stop: int) -> Series:
        with self._database.read() as session:
            return read_steps(session, current.data, start, stop)
