"""The series under one preprocessing, ready for many candidates to be fitted to it."""

from dataclasses import replace
from itertools import product

import numpy as np

from core.auto import lags as lag_choice
from core.auto.means import shrunk
from core.auto.pooling import Pooling
from core.common import Array, cells
from core.common.dynamics import Dynamics
from core.estimators.solvers.cellwise import CellDesign
from core.evaluation.calibration import with_noise
from core.model.predictor import Predictor
from core.preprocessing.transform import Preprocess, Transform
from core.schemas.spec import FitSpec

_POOLING_ROUNDS = 6
# Differences that span a filled value are learned from only when exact ones are this scarce.
_LEAST_EXACT_SHARE = 0.3
_GRAM_VALUES = 8_000_000


def options(values: Array, trained: int, spec: FitSpec) -> list[Preprocess]:
    """The kinds of preprocessing that `trained` steps of the series can support."""
    if spec.preprocess is not None:
        return [spec.preprocess]
    season = spec.season_length or 1
    seasonal: list[dict[str, bool]] = [{}]
    if season > 1 and trained >= 1.5 * season:
        seasonal.append({"seasonal_means": True})
    if season > 1:
        seasonal.append({"seasonal_difference": True})
    logs = (False,) if (values <= 0).any() else (False, True)
    found = [
        Preprocess(center=True, scale=True, log=log, difference=difference, **steps)
        for log, steps, difference in product(logs, seasonal, (False, True))
    ]
    needed = max(spec.lags or (1,)) + 2
    fitting = [o for o in found if max(o.differences(season), default=0) + needed <= trained]
    return fitting or found[:1]


class Prepared:
    """Learns from the first `trained` steps of `values`; later ones are only forecast.

    `target` is Z over the training steps, and `usable` marks what may be learned from. Z counts as
    zero before it begins, so that long lags cost no steps. `scale` replaces the learned one.
    """

    def __init__(
        self,
        values: Array,
        trained: int,
        preprocess: Preprocess,
        spec: FitSpec,
        scale: Array | None = None,
    ) -> None:
        training = values[:trained]
        self.options, self.season, self._trained = preprocess, spec.season_length or 1, trained
        transform = Transform.learn(training, preprocess, spec.season_length)
        if spec.preprocess is None:
            transform = shrunk(transform, training)
        if scale is not None:
            transform = replace(transform, scale=scale)
        self.predictor = Predictor.persistence(transform, training, floored=True)
        self._follow(values)
        flat = (self.target * self.usable).reshape(len(self.target), -1)
        self._redundancy = lag_choice.redundancy(flat)
        self.own_lags = list(spec.lags or self._choose_lags(flat))
        self._fit_own_lags()
        if (self.filled.unseen & ~self.predictor.absent).any():
            filling = Dynamics(own_lags=self.pooling.design.own_lags(self.own.coefficients))
            self.predictor = with_noise(replace(self.predictor, dynamics=filling), training)
            self._follow(values)
            self._fit_own_lags()

    def _follow(self, values: Array) -> None:
        transform = self.predictor.transform
        self.filled = self.predictor.fill(values)
        self.target = self.filled.z[transform.order : self._trained]
        unseen = self.filled.unseen[: self._trained]
        seen, exact = (~part[transform.order :] for part in (unseen, transform.touched(unseen)))
        usable = exact if exact.sum() > _LEAST_EXACT_SHARE * seen.sum() else seen
        # A cell that preprocessing explains in full has only rounding error left to fit.
        size = cells.mean(np.abs(self.filled.levels[: self._trained]))
        left = transform.unscaled(np.abs(self.target * usable).max(axis=0))
        self.usable = usable & (left > 1e-12 * size)

    def _choose_lags(self, flat: Array) -> list[int]:
        most = int(np.clip(np.sqrt(_GRAM_VALUES / flat.shape[1]), 2, 30))
        lags = lag_choice.usual(len(flat), self.season, most)
        observations = max(self.usable.sum(), 1) / self._redundancy
        return lag_choice.extended(lags, flat, observations, most)

    def _fit_own_lags(self) -> None:
        padding = np.zeros((max(self.own_lags), *self.target.shape[1:]))
        series = np.concatenate([padding, self.target])
        design = CellDesign(series, self.own_lags, self.usable)
        ranks = lag_choice.nearness(self.own_lags, self.season)
        self.pooling = Pooling(design, ranks, self._redundancy)
        self.own = self.pooling.fit(self.target, _POOLING_ROUNDS)

    def predictions(self, dynamics: Dynamics) -> Array:
        """One-step forecasts of the steps after the training steps."""
        origins = np.arange(self._trained, len(self.filled.z))
        return replace(self.predictor, dynamics=dynamics).next_values(self.filled, origins)
