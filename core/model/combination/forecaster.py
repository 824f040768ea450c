"""Joins the members' forecasts into one mean and one distribution."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from core.common import Array, Mask, Notice
from core.common.arrays import Indices
from core.model.combination.autoregression import Autoregression
from core.model.combination.cases import SCORES, Cases, Member, Panel, interpolation
from core.model.combination.hurdle import Hurdle
from core.model.combination.spread import Spread, volatility_features
from core.model.forecaster import Prediction
from core.model.predictor import Predictor
from core.model.warnings import UNCALIBRATED, gap_warnings
from core.preprocessing.adjustment import SeasonalAdjustment
from core.preprocessing.screening.screen import Screened

# Beyond the modelled quantiles, the tails are those of Student's t with 6 degrees of freedom.
_TAIL_SCORES = np.array([2.576, 3.291, 5.0])
_TAIL_STRETCH = np.array([1.515, 2.435, 9.0])
_KNOTS = np.concatenate([-_TAIL_SCORES[::-1], SCORES, _TAIL_SCORES])
_MEDIAN = len(SCORES) // 2
# No quantile comes closer to the median than this share of the distance that the spread gives.
_LEAST_WIDTH = 0.02
_LEAST_SHARE_OF_RANGE = 1e-5
# The share of the weight that is cut from the lowest forecasts, and from the highest.
_TRIM = 0.25
# As a share of the distance from the median to the highest quantile.
_NEGLIGIBLE = 0.01
_LONGEST_GAP = 64
_YOUNG_STEPS = 8


@dataclass(frozen=True, eq=False)
class Combination:
    """The first member is the matrix autoregression. Row i of weights is for horizon `anchors[i]`.

    `weights` (anchors, members), times each cell's `affinities` (members, p1, p2), give the mean.
    The quantiles are a mix: `quantile_weights` (anchors, members) for the members that forecast
    quantiles themselves, and the rest for `spread` around the mean; see `mixed_quantiles`.
    `floor` (p1, p2) is what a cell never went below, or −∞.
    `absent` marks the cells that were never observed, and `constant` those that never moved.
    Members look back `width` steps.
    """

    members: tuple[Member, ...]
    adjustment: SeasonalAdjustment
    anchors: Indices
    weights: Array
    affinities: Array
    quantile_weights: Array
    recentring: float
    spread: Spread
    floor: Array
    absent: Mask
    constant: Mask
    width: int
    trained: int
    shared_errors: tuple[float, ...] = ()

    @property
    def autoregression(self) -> Predictor:
        assert isinstance(self.members[0], Autoregression)
        return self.members[0].predictor

    @property
    def seasonal(self) -> bool:
        return len(self.adjustment.profile) > 1

    @property
    def min_history(self) -> int:
        return self.autoregression.min_history

    def context(self, uncertainty: bool) -> int:
        needs = (m.predictor.min_history for m in self.members if isinstance(m, Autoregression))
        return max(self.width, *needs)

    def predict(self, history: Screened, horizon: int, uncertainty: bool) -> Prediction:
        absent = self.absent
        seen = ~np.isnan(history.values) & ~absent
        # Steps at the end that are wholly missing are forecast like any others.
        blank = min(int(seen[::-1].any(axis=(1, 2)).argmax()), len(seen) - self.min_history)
        steps = len(seen) - blank
        values = history.values[:steps]
        if absent.any():
            values = np.where(absent, self.adjustment.link.inverse(self.adjustment.level), values)
        panel = Panel(*self.adjustment.fill(values, history.first), seen[:steps], history.first)
        cases = Cases.product(panel, np.array([steps]), np.arange(absent.size))
        horizons = np.arange(1, horizon + 1) + blank

        forecasts = [member.forecast(cases, horizons) for member in self.members]
        latest = panel.values[-1]
        below = (latest < self.floor) & panel.seen[-1]
        floor, usable = np.where(below, -np.inf, self.floor), self._usable(below)
        mean, disagreement = weighted_mean(
            forecasts,
            self._at(self.weights, horizons) * usable * self.affinities.reshape(len(usable), 1, -1),
            floor.ravel(),
            panel.sparse.ravel(),
        )
        held, still = self._unmoved(panel)
        if still.any():
            # What screening set aside, such as the zeros before a launch, was a move too.
            still &= (seen | history.missing).all(axis=0)
        mean = np.where(held.ravel(), latest.ravel(), mean)
        shape = (horizon, *absent.shape)

        def finished(forecast: Array) -> Array:
            forecast = np.maximum(forecast.reshape(-1, *shape), floor)
            return np.where(absent, np.nan, np.where(still, latest, forecast))

        quantile = None
        if uncertainty:
            quantiles = self._quantiles(cases, horizons, forecasts, usable, mean, disagreement)
            knots = _with_tails(_with_exact_zeros(quantiles, panel)).reshape(-1, *shape)
            hurdle = Hurdle.of(panel, mean.reshape(shape), horizons, len(self.adjustment.profile))

            def quantile(scores: Array) -> Array:
                values = _interpolated(knots, scores)
                return finished(hurdle.quantiles(scores, values) if hurdle else values)

        return Prediction(finished(mean)[0], quantile, self._warnings(history, uncertainty))

    def _unmoved(self, panel: Panel) -> tuple[Mask, Mask]:
        """The cells that were constant in training and have moved at most once, and not at all."""
        if not self.constant.any():
            return self.constant, self.constant
        moves = np.count_nonzero(np.diff(panel.values, axis=0), axis=0)
        launched = (panel.seen.sum(axis=0) == 1) & (len(panel.seen) > 1)
        held = self.constant & ((moves <= 1) | launched)
        return held, held & (moves == 0) & ~launched

    def _at(self, by_anchor: Array, horizons: Indices) -> Array:
        """Weights (anchors, members) as (members, horizons, 1)."""
        return np.asarray((interpolation(self.anchors, horizons) @ by_anchor).T[:, :, None])

    def _usable(self, below_floor: Mask) -> Array:
        """Shaped (members, 1, cells): 0 where a member has no say.

        Logs cannot follow a cell that turned negative, and an autoregression knows nothing of a
        cell that was launched after the fit.
        """
        blind = [
            (member.logged & below_floor)
            | (isinstance(member, Autoregression) and member.predictor.absent)
            for member in self.members
        ]
        return np.where(blind, 0.0, 1.0).reshape(len(blind), 1, -1)

    def _quantiles(
        self,
        cases: Cases,
        horizons: Indices,
        forecasts: Sequence[Array],
        usable: Array,
        mean: Array,
        disagreement: Array,
    ) -> Array:
        volatility = volatility_features(
            cases, horizons, self.adjustment, self.width, mean, disagreement
        )
        errors = self.spread.errors(volatility, cases.cells, self.anchors, horizons)
        weights = self._at(self.quantile_weights, horizons) * usable
        quantiles = mixed_quantiles(mean + errors, forecasts, weights, self.recentring)
        median = quantiles[_MEDIAN]
        least = _LEAST_WIDTH * (errors - errors[_MEDIAN])
        widths = np.where(np.abs(quantiles - median) > np.abs(least), quantiles - median, least)
        widths = np.sort(widths, axis=0)
        # A pattern that has been exact so far is still no certainty.
        sliver = _LEAST_SHARE_OF_RANGE * np.diff(cases.panel.extremes, axis=0).ravel()
        widths = np.where(widths[-1] - widths[0] < sliver, SCORES[:, None, None] * sliver, widths)
        # A young cell's level and season are less sure than those of the cells that were validated.
        counts = cases.panel.seen.sum(axis=0).ravel()
        widths *= np.sqrt(1 + _YOUNG_STEPS * (1 / counts.clip(min=1) - 1 / max(counts.max(), 1)))
        unseen_for = cases.panel.seen[::-1].argmax(axis=0).ravel().clip(max=_LONGEST_GAP)
        unseen_for[counts == 0] = min(len(cases.panel.seen), _LONGEST_GAP)
        return np.asarray(median + widths * self.spread.stretch(self.anchors, horizons, unseen_for))

    def _warnings(self, history: Screened, uncertainty: bool) -> tuple[Notice, ...]:
        missing = history.missing[-self.min_history :]
        warnings = gap_warnings(missing, self.absent, "latest observations")
        if uncertainty and not self.spread.out_of_sample:
            warnings.append(UNCALIBRATED)
        return tuple(warnings)


def weighted_mean(
    forecasts: Sequence[Array], weights: Array, floor: Array, sparse: Mask
) -> tuple[Array, Array]:
    """The trimmed mean (horizons, cases) of the point forecasts, and their mean distance from it.

    Trimming keeps a member that goes astray in one cell from taking the others along. The
    `sparse` cases are spared it: their forecasts are skewed, and it would lower their mean.
    """
    points = np.maximum([forecast[0] for forecast in forecasts], floor)
    weights = weights + 1e-12 * (weights.sum(axis=0) == 0)
    weights = np.broadcast_to(weights / weights.sum(axis=0), points.shape)
    order = points.argsort(axis=0)
    points, weights = (np.take_along_axis(each, order, axis=0) for each in (points, weights))
    kept = np.diff(weights.cumsum(axis=0).clip(_TRIM, 1 - _TRIM), axis=0, prepend=_TRIM)
    mean = np.average(points, axis=0, weights=np.where(sparse, weights, kept))
    return mean, np.sum(weights * np.abs(points - mean), axis=0)


def mixed_quantiles(
    around_mean: Array, forecasts: Sequence[Array], weights: Array, recentring: float
) -> Array:
    """The weighted mean of quantile functions, which is itself one.

    Each member's is first moved the share `recentring` of the way to the median of `around_mean`.
    """
    mixed = around_mean * (1 - weights.sum(axis=0))
    for forecast, weight in zip(forecasts, weights, strict=True):
        if len(forecast) > 1:
            mixed += weight * recentred(forecast[1:], around_mean, recentring)
    return np.asarray(mixed)


def recentred(quantiles: Array, towards: Array, share: float) -> Array:
    return np.asarray(quantiles + share * (towards[_MEDIAN] - quantiles[_MEDIAN]))


def _with_exact_zeros(quantiles: Array, panel: Panel) -> Array:
    """In a cell that is at times zero, a quantile that is all but zero is zero."""
    intermittent = panel.zero_shares.ravel() > 0
    negligible = _NEGLIGIBLE * (quantiles[-1] - quantiles[_MEDIAN])
    return np.where(intermittent & (np.abs(quantiles) < negligible), 0.0, quantiles)


def _with_tails(quantiles: Array) -> Array:
    median, stretch = quantiles[_MEDIAN], _TAIL_STRETCH[:, None, None]
    lower, upper = (median + stretch * (quantiles[end] - median) for end in (0, -1))
    return np.concatenate([lower[::-1], quantiles, upper])


def _interpolated(knots: Array, scores: Array) -> Array:
    """`knots` (_KNOTS, horizon, p1, p2) at any scores."""
    # Rounded, so that a decile lands on its knot, and a zero there stays zero.
    place = np.interp(scores, _KNOTS, np.arange(len(_KNOTS))).round(5)
    below = place.astype(np.intp).clip(max=len(_KNOTS) - 2)
    lower, upper = (np.take_along_axis(knots, index, axis=0) for index in (below, below + 1))
    return np.asarray(lower + (place - below) * (upper - lower))
