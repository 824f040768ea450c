"""Choosing λ: by the stability of the active set (KSC) or by cross-validation."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from sklearn.model_selection import KFold

from core.common import Array, Progress, no_progress
from core.common.parallel import parallel_map
from core.estimators.cost import FOLDS
from core.estimators.diagnostics import PenaltyChoice, Tuning
from core.estimators.solvers.direct import Group
from core.estimators.solvers.lasso import Paths
from core.estimators.solvers.system import System

Part = Callable[[], System]

GRID_POINTS = 100
GRID_SPAN = 1e-4
SPLITS = 50
STABLE_SHARE = 0.6

# Whole paths cost p·(L·p)³. Beyond this, the walk down the grid stops once the curve has turned.
_WHOLE_PATHS = 100**4
_STRIDE = 2
_POINTS_PAST_THE_TURN = 3
# A curve can waver while the first true entries come in, so a turn among few entries is none.
_FEWEST_ACTIVE_SHARE = 0.05
_MOST_ACTIVE_IN_A_ROW = 128


def half_splits(steps: int, seed: int) -> list[Group]:
    """One half of the time steps for each of KSC's splits."""
    rng = np.random.default_rng(seed)
    return [np.sort(rng.permutation(steps)[: steps // 2]) for _ in range(SPLITS)]


def folds(steps: int, seed: int) -> list[Group]:
    """The time steps that each fold of cross-validation holds out."""
    shuffler = np.random.RandomState(np.random.MT19937(seed))
    splitter = KFold(FOLDS, shuffle=True, random_state=shuffler)
    return [held_out for _, held_out in splitter.split(np.arange(steps))]


def kappa(first: Array, second: Array, both: Array, entries: int) -> Array:
    """Cohen's kappa of two active sets from their sizes; −1 if both are empty or both are full."""
    by_chance = first * (entries - second) + second * (entries - first)
    disagreeing = entries * (first + second - 2 * both)
    return np.where(by_chance > 0, 1 - disagreeing / np.maximum(by_chance, 1), -1.0)


@dataclass(frozen=True)
class Tuner:
    """Chooses λ for a `whole` system; `parts` gives the systems of groups of its time steps."""

    whole: System
    parts: Callable[[Sequence[Group]], Sequence[Part]]
    tuning: Tuning
    seed: int = 0
    ridge: float = 0.0
    progress: Progress = no_progress

    def choose(self) -> PenaltyChoice:
        largest = self.whole.zeroing_penalty()
        if largest == 0:
            return given_penalty(0.0) | {"tuning": self.tuning}
        grid = largest * np.logspace(0, np.log10(GRID_SPAN), GRID_POINTS)
        groups = (half_splits if self.tuning == "ksc" else folds)(self.whole.steps, self.seed)
        parts = self.parts(groups)
        size, stack = self.whole.cross.shape
        depth = GRID_POINTS if size * stack**3 <= _WHOLE_PATHS else 4 * _STRIDE
        # One group finds the depth cheaply, with a point to spare; all of them then confirm it.
        while depth < GRID_POINTS and not self._turned(self._walk(parts[:1], grid[: depth - 1])):
            depth += _STRIDE
        walked = self._walk(parts, grid[:depth], self.progress)
        while depth < GRID_POINTS and not self._turned(walked):
            depth = min(depth + 2 * _STRIDE, GRID_POINTS)
            walked = self._walk(parts, grid[:depth])
        scores = walked[:, 0]
        scale = float(np.abs(scores).max()) or 1.0
        curve = scores.mean(axis=0)
        errors = scale * (scores / scale).std(axis=0, ddof=1) / np.sqrt(len(groups))
        return PenaltyChoice(
            value=float(grid[self._best(curve, errors)]),
            tuning=self.tuning,
            grid=grid[:depth].tolist(),
            curve=curve.tolist(),
            standard_errors=errors.tolist(),
            cut_short=depth < GRID_POINTS,
        )

    def _walk(self, parts: Sequence[Part], grid: Array, progress: Progress = no_progress) -> Array:
        """Each group's score and its number of active entries, shaped (groups, 2, len(grid))."""
        score = self._agreement if self.tuning == "ksc" else self._held_out_error
        results = []
        for result in parallel_map(lambda part: score(part(), grid), parts):
            results.append(result)
            progress("choosing λ", len(results) / len(parts))
        return np.array(results)

    def _agreement(self, half: System, grid: Array) -> tuple[Array, Array]:
        one, other = Paths(half, grid, self.ridge), Paths(self.whole - half, grid, self.ridge)
        counts = np.zeros((3, len(grid)))
        for rows in one.chunks():
            first, second = _active_bits(one(rows)), _active_bits(other(rows))
            counts += np.bitwise_count([first, second, first & second]).sum(axis=2)
        return kappa(counts[0], counts[1], counts[2], half.cross.size), counts[:2].mean(axis=0)

    def _held_out_error(self, fold: System, grid: Array) -> tuple[Array, Array]:
        paths = Paths(self.whole - fold, grid, self.ridge)
        rss, active = np.full(len(grid), fold.squares.sum()), np.zeros(len(grid))
        for rows in paths.chunks():
            path = paths(rows)
            fitted = (path.reshape(-1, len(fold.gram)) @ fold.gram).reshape(path.shape)
            rss -= np.einsum("grj,grj->g", path, 2 * fold.cross[rows] - fitted)
            active += np.bitwise_count(_active_bits(path)).sum(axis=1)
        return np.maximum(rss, 0) / (fold.steps * fold.width * len(fold.cross)), active

    def _turned(self, walked: Array) -> bool:
        curve, active = walked.mean(axis=0)
        size, stack = self.whole.cross.shape
        tail = curve[-_POINTS_PAST_THE_TURN:]
        filled = active[-1] > _FEWEST_ACTIVE_SHARE * size * stack
        if self.tuning != "ksc":
            return bool(filled and tail.min() > curve.min())
        fallen = curve.max() > 0 and tail.max() < STABLE_SHARE * curve.max()
        return bool((filled and fallen) or active[-1] > _MOST_ACTIVE_IN_A_ROW * size)

    def _best(self, curve: Array, errors: Array) -> int:
        if self.tuning == "ksc":
            # With no stable selection at any λ (a 1 × 1 matrix has none), shrink the least.
            stable = curve >= STABLE_SHARE * curve.max() if curve.max() > 0 else curve <= 0
            return int(np.flatnonzero(stable)[-1])
        least = int(curve.argmin())
        if self.tuning == "cv_min":
            return least
        return int(np.flatnonzero(curve <= curve[least] + errors[least])[0])


def given_penalty(value: float) -> PenaltyChoice:
    """The record of a λ that nothing had to choose."""
    return PenaltyChoice(
        value=value, tuning=None, grid=[], curve=[], standard_errors=[], cut_short=False
    )


def _active_bits(paths: Array) -> NDArray[np.uint8]:
    return np.packbits(paths.reshape(len(paths), -1) != 0, axis=1)
