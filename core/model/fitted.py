"""The one fitted-model type, which every method returns."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from core.common import Array, InputError, OwnLag, Term
from core.common.series import as_series
from core.estimators.options import whole_number
from core.inference.impulses import response_errors
from core.inference.results import StandardErrors
from core.model import serialization
from core.model.covariate_effects import CovariateEffect, covariate_effect
from core.model.dependence import Axes, Dependence
from core.model.forecast import (
    Forecast,
    Interval,
    Quantile,
    checked_levels,
    checked_quantiles,
    normal_scores,
)
from core.model.forecaster import Explanation, Prediction
from core.model.joint import JointDistribution, checked_axes, checked_mask, summed
from core.model.pipeline import Pipeline
from core.model.recursion import Recursion
from core.model.warnings import PARTIAL_SUMS, SEASON_ASSUMED, explosive
from core.preprocessing.effects.calendar import Calendar
from core.preprocessing.effects.covariates import Covariates, Known
from core.preprocessing.transform import Transform

NO_STANDARD_ERRORS = (
    "Bands on an impulse response need standard errors, and this model has none. Fit it with "
    "`standard_errors` set to true, and method als, mle, banded or sparse."
)

# Release 1.0.0 took this many labels, and its programs count on a whole matrix for each side.
_LARGEST_IDENTITY = 2000


class Model:
    """`Z[t] = Σ A Z[t − lag] B' + Σ D ∘ Z[t − lag] + E[t]` on the preprocessed series Z.

    Method "auto" combines this autoregression with other forecasts, so its coefficients describe
    one member of the combination. A model never changes.
    Get one from `core.fit` or `Model.from_arrays`: the constructor is
    internal.

    Parameters
    ----------
    pipeline : Pipeline
        The stages of a forecast.
    spectral_radius : float
        The factor by which the slowest disturbance of Z shrinks, or the fastest grows, in a step.
    """

    spectral_radius: float

    def __init__(self, pipeline: Pipeline, spectral_radius: float, /) -> None:
        self._pipeline = pipeline
        self._predictor = pipeline.forecaster.autoregression
        self.spectral_radius = spectral_radius

    @cached_property
    def terms(self) -> tuple[Term, ...]:
        """The terms `A Z[t − lag] B'`, by rising lag. Several may share a lag."""
        if all(term.A.size and term.B.size for term in self.compact_terms):
            return self.compact_terms
        wide = max(self.shape)
        identity = np.eye(wide if wide <= _LARGEST_IDENTITY else 0)
        return tuple(
            Term(term.lag, *(side if side.size else identity for side in (term.A, term.B)))
            for term in self.compact_terms
        )

    @property
    def compact_terms(self) -> tuple[Term, ...]:
        """As `terms`, but the identity of a wide side is an empty array at any size."""
        return self._predictor.dynamics.terms

    @property
    def own_lags(self) -> tuple[OwnLag, ...]:
        """The terms `D ∘ Z[t − lag]`, by rising lag. Only method "auto" has any."""
        return self._predictor.dynamics.own_lags

    @property
    def standard_errors(self) -> tuple[StandardErrors, ...]:
        """Those of each term, if the model was fitted with `standard_errors`; else empty."""
        inference = self._pipeline.inference
        return inference.terms if inference else ()

    @property
    def debiased(self) -> bool:
        """Whether `standard_errors` go with estimates made without the terms' penalty."""
        inference = self._pipeline.inference
        return inference is not None and inference.debiased

    @property
    def transform(self) -> Transform:
        """The learned preprocessing: its `options`, `season_length` and `parameters()`."""
        return self._predictor.transform

    @cached_property
    def shape(self) -> tuple[int, int]:
        """The (p1, p2) of the series that the model was fitted to."""
        rows, columns = self._predictor.last_levels.shape
        return rows, columns

    @property
    def stable(self) -> bool:
        """Whether the spectral radius is below 1. If not, forecasts can grow without bound."""
        return self.spectral_radius < 1

    @cached_property
    def seasonal(self) -> bool:
        """Whether a forecast depends on where in time its history ends, and so on `origin`."""
        return self._pipeline.seasonal

    @cached_property
    def screens(self) -> bool:
        """Whether it screens each history, for outliers, inactive cells or excluded steps."""
        return self._pipeline.screen is not None

    @cached_property
    def covariates(self) -> tuple[str, ...]:
        """The names of the covariates that it uses, and so needs for a forecast."""
        effects = self._pipeline.effects
        return tuple(seen.name for seen in effects.covariates) if effects else ()

    @property
    def covariate_effects(self) -> tuple[CovariateEffect, ...]:
        """How each cell moves with each of its `covariates`."""
        if (effects := self._pipeline.effects) is None:
            return ()
        return tuple(covariate_effect(effects, seen) for seen in effects.covariates)

    @cached_property
    def dated(self) -> bool:
        """Whether a forecast uses a `Calendar`: for its effects, or to follow the local clock."""
        effects = self._pipeline.effects
        return self._pipeline.clock is not None or (effects is not None and effects.dated)

    @cached_property
    def min_history(self) -> int:
        """The fewest steps that a forecast needs."""
        return self._pipeline.forecaster.min_history

    @cached_property
    def context(self) -> int:
        """The most steps that a forecast uses: they fill gaps and set the intervals' width."""
        return self._pipeline.context(uncertainty=True)

    @cached_property
    def point_context(self) -> int:
        """The most steps that a forecast without intervals uses, if the latest have no gaps."""
        return self._pipeline.context(uncertainty=False)

    def forecast(
        self,
        history: ArrayLike,
        horizon: int = 1,
        levels: Sequence[float] = (),
        origin: int | None = None,
        *,
        quantiles: Sequence[float] = (),
        covariates: Covariates | None = None,
        calendar: Calendar | None = None,
        explain: bool = False,
        sum_over: Sequence[str] = (),
        where: ArrayLike = True,
        samples: int = 0,
        seed: int = 0,
    ) -> Forecast:
        """Forecasts the steps that follow a history.

        Parameters
        ----------
        history : array-like of shape (k, p1, p2)
            At least `min_history` steps, oldest first, with NaN where a value is missing. Only the
            last `context` steps are used.
        horizon : int, default 1
            The number of steps to forecast.
        levels : sequence of float, default ()
            The prediction intervals to give, in percent, such as (80, 95).
        origin : int, default None
            The number of steps from the first training step to the end of `history`, which sets
            the seasonal phase. None means that `history` begins at the first training step; a
            seasonal model then warns (`season_assumed`) if it cannot confirm that.
        quantiles : sequence of float, default ()
            The quantiles to give, between 0 and 1, such as (0.1, 0.5, 0.9).
        covariates : mapping of str to array-like, default None
            Each of the model's `covariates`, from the first step of `history` through the horizon.
        calendar : Calendar, default None
            The times of those same steps, if the model is `dated`.
        explain : bool, default False
            Also give the `baseline` and the `effects` that add up to the mean.
        sum_over : sequence of {"rows", "columns", "time"}, default ()
            Forecast the sums along these axes, which keep a length of 1. Their intervals allow for
            errors that move together. A value that has no forecast is left out of its sum.
        where : array-like of bool, default True
            Broadcasts to (horizon, p1, p2). Where it is false there is no forecast, so that
            `sum_over` adds up only the rest.
        samples : int, default 0
            The number of joint paths to draw. Each value follows its own intervals and bounds.
        seed : int, default 0
            The same seed gives the same paths.

        Returns
        -------
        Forecast
            The point forecast, shaped (horizon, p1, p2), with its intervals and warnings.

        Raises
        ------
        InputError
            If `history` is too short or has another shape, an option is out of range, or an
            explosive model overflows.
        MissingCovariateError
            If a covariate has no value at one of the steps to forecast.

        Examples
        --------
        >>> import core
        >>> series = core.simulate_banded((200, 6, 4)).series
        >>> model = core.fit(series, core.FitSpec(method="als")).model
        >>> forecast = model.forecast(series[-80:], horizon=3, levels=[95], origin=200)
        >>> bool((forecast.intervals[0].lower < forecast.mean).all())
        True
        """
        recent = self._checked(history)
        whole_number("horizon", horizon, 1)
        levels = checked_levels(levels) if len(levels) else ()
        quantiles = checked_quantiles(quantiles) if len(quantiles) else ()
        axes, chosen = checked_axes(sum_over), checked_mask(where, (horizon, *self.shape))
        samples, seed = whole_number("samples", samples), whole_number("seed", seed)
        end = len(recent) if origin is None else origin
        known = Known.checked(covariates, calendar, (len(recent) + horizon, *self.shape))
        used = slice(max(len(recent) - self.context, 0), None)
        with np.errstate(over="ignore", invalid="ignore"):
            uncertainty = bool(levels or quantiles or samples)
            prediction = self._pipeline.predict(
                recent[used], end, horizon, uncertainty, known[used]
            )
            mean = self._finite(prediction.mean)
            joint = self._joint(prediction)
            if chosen is not None:
                mean, joint = np.where(chosen, mean, np.nan), joint and joint.of(chosen)
            cuts = joint.quantiles(normal_scores(levels, quantiles), axes) if joint else []
            paths = summed(joint.paths(samples, seed), axes) if joint and samples else None
        warnings = prediction.warnings
        if (1 in axes or 2 in axes) and self._predictor.absent.any():
            warnings = (*warnings, PARTIAL_SUMS)
        if horizon > 1 and not self.stable:
            warnings = (explosive(self.spectral_radius), *warnings)
        if origin is None and self.seasonal and not self._begins_with_training(recent):
            warnings = (*warnings, SEASON_ASSUMED)
        baseline = effects = None
        if explain:
            baseline, effects = _summed_effects(*prediction.explain(mean), axes)
        return Forecast(
            summed(mean, axes),
            tuple(map(Interval, levels, cuts[::2], cuts[1::2])),
            warnings,
            tuple(map(Quantile, quantiles, cuts[2 * len(levels) :])),
            baseline,
            effects,
            paths,
        )

    def impulse_response(self, row: int, column: int, horizon: int) -> Array:
        """Traces what adding 1 to one cell's latest value adds to every later forecast.

        Parameters
        ----------
        row, column : int
            The position of the cell, from 0.
        horizon : int
            The number of steps to follow the shock for.

        Returns
        -------
        ndarray of shape (horizon + 1, p1, p2)
            The shock itself, then its effect at each step: in the data's units, or in logs under
            `log`.

        Raises
        ------
        InputError
            If the cell is outside the grid, or was missing or constant all through training.
        """
        whole_number("horizon", horizon, 1)
        shock, units = self._shock(row, column)
        with np.errstate(over="ignore", invalid="ignore"):
            effects = np.array(list(islice(self._predictor.propagate(shock), horizon + 1)))
            return self._finite(effects * units)

    def impulse_intervals(
        self, row: int, column: int, horizon: int, levels: Sequence[float] = (95,)
    ) -> tuple[Interval, ...]:
        """Gives confidence bands for `impulse_response`, from the uncertainty of A and B.

        Parameters
        ----------
        row, column : int
            The position of the cell, from 0.
        horizon : int
            The number of steps to follow the shock for.
        levels : sequence of float, default (95,)
            The levels of the bands, in percent.

        Returns
        -------
        tuple of Interval
            One for each level, with bounds shaped (horizon + 1, p1, p2). A band is centred
            on the response of a fit without any penalty, and with wider bands where BIC chose
            them. It always holds the model's own response too.

        Raises
        ------
        InputError
            As `impulse_response` does, or if the model was fitted without `standard_errors`.
        """
        inference, levels = self._pipeline.inference, checked_levels(levels)
        if inference is None:
            raise InputError(NO_STANDARD_ERRORS)
        own, (shock, units) = self.impulse_response(row, column, horizon), self._shock(row, column)
        with np.errstate(over="ignore", invalid="ignore"):
            response, errors = response_errors(
                inference.sketch, self.transform, self._predictor.excluded, shock, horizon
            )
            cuts = [(response + score * errors) * units for score in normal_scores(levels)]
        lower = [self._finite(np.minimum(cut, own)) for cut in cuts[::2]]
        upper = [self._finite(np.maximum(cut, own)) for cut in cuts[1::2]]
        return tuple(map(Interval, levels, lower, upper))

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        """Serializes the model without pickle.

        Returns
        -------
        dict of str to ndarray
            Numeric arrays for `numpy.savez`, which every later release can read.
        """
        return serialization.to_arrays(self._pipeline, self.spectral_radius)

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, NDArray[Any]]) -> "Model":
        """Restores a model.

        Parameters
        ----------
        arrays : mapping of str to ndarray
            What `to_arrays` returned, in this release or an earlier one, or `numpy.load` of it.

        Returns
        -------
        Model
            A model that gives the same forecasts.

        Raises
        ------
        InputError
            If the arrays were written by a later release.
        """
        return cls(*serialization.from_arrays(arrays))

    def _shock(self, row: int, column: int) -> tuple[Array, Array]:
        """A shock of 1 to Z, and the factors that turn its effects into the data's units."""
        if not (0 <= row < self.shape[0] and 0 <= column < self.shape[1]):
            raise InputError(f"Cell ({row}, {column}) lies outside the {_size(self.shape)} grid.")
        if self._predictor.excluded[row, column]:
            raise InputError(
                "That cell was missing or constant all through training; shock another."
            )
        scale = np.ones(self.shape) if self.transform.scale is None else self.transform.scale
        shock = np.zeros(self.shape)
        shock[row, column] = 1.0
        return shock, np.where(self._predictor.absent, np.nan, scale / scale[row, column])

    @cached_property
    def _history_name(self) -> str:
        return f"history, a list of {_size(self.shape)} matrices,"

    def _checked(self, history: ArrayLike) -> Array:
        recent = as_series(history, self._history_name)
        if recent.shape[1:] != self.shape:
            raise InputError(
                f"The history has shape {list(recent.shape)}, but this model needs a list of "
                f"{_size(self.shape)} matrices, oldest first."
            )
        if len(recent) < self.min_history:
            raise InputError(
                f"The history has {len(recent)} time steps, but this model's lags and "
                f"differences need at least {self.min_history}."
            )
        if np.count_nonzero(np.isinf(recent[-self.context :])):
            raise InputError("The history holds an infinite value; give it as missing instead.")
        return recent

    def _joint(self, prediction: Prediction) -> JointDistribution | None:
        if (quantile := prediction.quantile) is None:
            return None
        forecaster = self._pipeline.forecaster
        return JointDistribution(
            prediction.mean,
            lambda scores: self._finite(quantile(scores)),
            Dependence(self._predictor, len(prediction.mean), forecaster.shared_errors),
            anchored=not isinstance(forecaster, Recursion),
        )

    def _begins_with_training(self, history: Array) -> bool:
        """Whether `history` has the last training values in their place."""
        trained, last = self._pipeline.forecaster.trained, self._pipeline.last_values
        if len(history) < trained:
            return False
        if last is None:
            last = self.transform.to_values(self._predictor.last_levels)
        given = history[trained - 1]
        seen = ~np.isnan(given + last)
        return bool(np.allclose(given[seen], last[seen], rtol=1e-9, atol=0))

    def _finite(self, steps: Array) -> Array:
        if np.count_nonzero(np.isfinite(steps)) == steps.size:
            return steps
        # Closed hours may have no forecast, but nothing makes them infinite.
        expected = self._predictor.absent | (np.isnan(steps) & self._pipeline.closable)
        sound = (np.isfinite(steps) | expected).reshape(-1, *steps.shape[-3:]).all(axis=(0, 2, 3))
        if sound.all():
            return steps
        cause = "the model is explosive"
        if self.stable:
            cause = "the history is far out of scale, or the fit had too few steps"
        raise InputError(
            f"The numbers overflow at step {np.argmin(sound) + 1} because {cause}; "
            "ask for a shorter horizon, or fit with ridge or with method auto."
        )


def _summed_effects(baseline: Array, effects: dict[str, Array], axes: Axes) -> Explanation:
    def total(part: Array) -> Array:
        return summed(np.where(np.isnan(baseline), np.nan, part), axes)

    return total(baseline), {name: total(effect) for name, effect in effects.items()}


def _size(shape: tuple[int, int]) -> str:
    return f"{shape[0]} × {shape[1]}"
