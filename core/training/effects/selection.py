"""Keeps the blocks that lower the error on steps that their slopes have not seen."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np

from core.common import Array
from core.common.arrays import Indices
from core.training.effects.pooling import Moments, pooled_slopes
from core.training.effects.regression import Block, Prior, Regression, by_block, prior_of
from core.training.effects.whitening import Whitening

_FOLDS = 5
# With fewer seasons, taking out the seasonal means ties the steps of one phase together.
_LOOSE_SEASONS = 6
# A block must gain this many independent errors' worth, and this share of the squared error.
_LEAST_ERRORS = 3.0
_LEAST_SHARE = 0.002
_LUCK = 2.5
_VARIANCES = (1e-6, 100.0)
_STRIDE = 8.0
_MOVES = ((0, 1, 1, 1), (1, 0, 0, 0), (0, 0, 0, 1), (0, 1, 0, 0), (0, 0, 1, 0))
_MOST_STRIDES = 3
# A stride must gain this share of what a block must.
_STRIDE_SHARE = 0.05


@dataclass(frozen=True, eq=False)
class _Folds:
    """Moments with a first axis for the folds: of each fold's steps, and of all the others."""

    held: Moments
    rest: Moments

    def of_columns(self, columns: Indices, others: Array | None = None) -> "_Folds":
        return _Folds(self.held.of_columns(columns, others), self.rest.of_columns(columns, others))

    def slopes(self, blocks: Sequence[Block]) -> Array:
        return pooled_slopes(self.rest, prior_of(blocks)) if blocks else self.rest.cross

    def gains(self, blocks: Sequence[Block]) -> Array:
        return self.held.gain(self.slopes(blocks))

    def optimism(self, slopes: Array) -> float:
        """How much better each fold's steps fit once they have had a share in the `slopes`."""
        return float(self.held.gain(slopes.mean(axis=0)).sum() - self.held.gain(slopes).sum())


class Selection:
    """Forward selection by cross-validation over stretches of time. `fit` holds what is kept."""

    def __init__(self, series: Array, season: int, ahead: int) -> None:
        self._ahead = ahead
        self.fit = Regression(series, Whitening.learn(series, season, ahead))
        steps = np.arange(len(series))
        # The folds divide the steps from the first value to the last.
        seen = np.asarray((~np.isnan(series)).any(axis=(1, 2)))
        first, span = seen.argmax(), len(seen) - seen.argmax() - seen[::-1].argmax()
        tied = season > 1 and span < _LOOSE_SEASONS * season
        stretch = (steps - first).clip(0, span - 1) * _FOLDS // span
        fold = steps % season % _FOLDS if tied else stretch
        self._folds = [steps[fold == each] for each in np.unique(fold)]

    def offer(self, *options: Sequence[Block], required: bool = False) -> Sequence[Block] | None:
        """Adds the best of these sets of blocks, if it helps or is `required`, and returns it."""
        kept, least = self.fit.blocks, self._least_gain()
        best, most = None, -np.inf if required else least
        for option in options:
            blocks = [*kept, *option]
            folds = self._moments(blocks)
            before = folds.of_columns(np.arange(sum(block.width for block in kept)))
            slopes = before.slopes(kept)
            padding = [(0, 0)] * 3 + [(0, sum(block.width for block in option))]
            self._tune(folds, blocks, np.pad(slopes, padding), option, least)
            wider = folds.slopes(blocks)
            gains = folds.held.gain(wider) - before.held.gain(slopes)
            # The more freedom a block adds, the more it can gain by luck.
            freedom = max(folds.optimism(wider) - before.optimism(slopes), 0.0)
            sure = gains.sum() - _LUCK * np.sqrt(freedom * self._one_error())
            # One fold alone may owe its gain to one odd event.
            if sure > most and (required or gains.sum() - gains.max() > -least / 2):
                best, most = option, sure
        if best is not None:
            self.adopt([*kept, *best])
        return best

    def adopt(self, blocks: Sequence[Block]) -> None:
        fit = self.fit
        fit.fit(blocks, rounds=1)
        whitening = Whitening.learn(fit.residuals, fit.whitening.season, self._ahead)
        if whitening != fit.whitening:
            fit.reweigh(whitening)

    def prune(self, fixed: Sequence[Block], required: Sequence[Block]) -> None:
        """Tunes the priors together, and drops what later blocks have made needless."""
        blocks, least = self.fit.blocks, self._least_gain()
        if not (free := [block for block in blocks if block not in fixed]):
            return
        folds = self._moments(blocks)
        self._tune(folds, blocks, folds.slopes(blocks), free, least)
        places, gain = _places(blocks), folds.gains(blocks).sum()
        for block in free if len(blocks) > 1 else ():
            if block not in required and (others := [each for each in blocks if each is not block]):
                columns = np.concatenate([places[each] for each in others])
                if (without := folds.of_columns(columns).gains(others).sum()) > gain:
                    blocks, gain = others, without
        self.fit.fit(blocks, rounds=1)

    def uncertainty(self) -> tuple[list[float], float]:
        """Each block's relative error by the jackknife, and the ratio of unseen errors to seen."""
        blocks = self.fit.blocks
        folds = self._moments(blocks)
        slopes, gram = folds.slopes(blocks), folds.held.gram.sum(axis=0)
        errors = []
        for place, own in zip(_places(blocks).values(), by_block(blocks, slopes), strict=True):
            part, mean = gram[..., place[:, None], place], own.mean(axis=0)
            spread, size = (np.vecdot(s, np.matvec(part, s)).sum() for s in (own - mean, mean))
            errors.append(float(np.sqrt(spread * (1 - 1 / len(own)) / size)) if size > 0 else 0.0)
        return errors, float(
            np.sqrt(1 + max(folds.optimism(slopes), 0) / max(self._loss(), 1e-300))
        )

    def _moments(self, blocks: Sequence[Block]) -> _Folds:
        fit, design = self.fit, self.fit.design(blocks)
        each = [Moments.of(design, fit.target, fit.weights, steps) for steps in self._folds]
        gram, cross = np.array([m.gram for m in each]), np.array([m.cross for m in each])
        return _Folds(Moments(gram, cross), Moments(gram.sum(0) - gram, cross.sum(0) - cross))

    def _loss(self) -> float:
        return float(np.sum(self.fit.weights * self.fit.errors**2))

    def _one_error(self) -> float:
        """The weighted square of an independent error. Cells that move together count as one."""
        standard = self.fit.errors * np.sqrt(self.fit.weights)
        together = np.square(standard.sum(axis=(1, 2))).sum() / max(np.count_nonzero(standard), 1)
        return max(float(together), 1.0)

    def _least_gain(self) -> float:
        return max(_LEAST_ERRORS * self._one_error(), _LEAST_SHARE * self._loss())

    def _tune(
        self,
        folds: _Folds,
        blocks: Sequence[Block],
        slopes: Array,
        tuned: Sequence[Block],
        least: float,
    ) -> None:
        """Moves each block's prior while that helps, with the other blocks' `slopes` held."""
        places = _places(blocks)
        for block in tuned:
            slopes[..., places[block]] = 0.0
            own = folds.of_columns(places[block], slopes)
            best = own.gains([block]).sum()
            for move in np.array(_MOVES):
                for stride in (_STRIDE, 1 / _STRIDE):
                    start = best
                    for _ in range(_MOST_STRIDES):
                        prior = block.prior
                        block.prior = cast(Prior, tuple((prior * stride**move).clip(*_VARIANCES)))
                        if (gain := own.gains([block]).sum()) <= best + _STRIDE_SHARE * least:
                            block.prior = prior
                            break
                        best = gain
                    if best > start:
                        break
            slopes[..., places[block]] = own.slopes([block])


def _places(blocks: Sequence[Block]) -> dict[Block, Indices]:
    ends = np.cumsum([block.width for block in blocks])
    return {b: np.arange(end - b.width, end) for b, end in zip(blocks, ends, strict=True)}
