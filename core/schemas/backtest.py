"""What a backtest is asked to do, and what it answers."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from core.common import InputError, Notice
from core.common.warnings import HasWarnings
from core.estimators.options import checked_options, whole_number
from core.model.forecast import checked_levels
from core.model.joint import AXIS_NAMES, checked_axes
from core.schemas.spec import FitSpec, default_train_size


@dataclass(frozen=True, kw_only=True)
class BacktestPlan:
    """Where a backtest forecasts from, and how far. Forecasts past the series' end are not scored.

    Parameters
    ----------
    train_size : int, default None
        The number of time steps before the first forecast. None means four fifths of the series.
    horizon : int, default 1
        The number of steps forecast from each origin.
    step : int, default 1
        The number of time steps between origins.
    refit : bool, default False
        Whether to fit again at every origin, on all steps before it.
    levels : sequence of float, default ()
        The prediction intervals whose coverage is measured, in percent.
    season_length : int, default None
        For the baselines, and for models that have none. With None, the baselines take the
        longest among the models'.
    sum_over : sequence of {"rows", "columns", "time"}, default ()
        Score the sums along these axes in place of the cells. Each sum is of the values that were
        observed. One over time spans the whole horizon, and is scored at its last step.

    Raises
    ------
    InputError
        If `horizon`, `step`, `season_length` or a level is out of range, or an axis is unknown.
    """

    train_size: int | None = None
    horizon: int = 1
    step: int = 1
    refit: bool = False
    levels: tuple[float, ...] = ()
    season_length: int | None = None
    sum_over: Sequence[str] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "levels", checked_levels(self.levels))
        names = tuple(AXIS_NAMES[axis] for axis in checked_axes(self.sum_over))
        object.__setattr__(self, "sum_over", names)
        whole_number("horizon", self.horizon, 1)
        whole_number("step", self.step, 1)
        checked_options({"season_length": self.season_length})

    def origins(self, steps: int) -> range:
        """The forecast origins.

        Parameters
        ----------
        steps : int
            The length of the series.

        Returns
        -------
        range
            For each forecast, the number of leading time steps that it uses as history.
        """
        return range(
            default_train_size(steps) if self.train_size is None else self.train_size,
            steps,
            self.step,
        )

    def completed(self, spec: FitSpec) -> FitSpec:
        """Fills in what a model leaves to the plan.

        Parameters
        ----------
        spec : FitSpec
            One of the backtest's models.

        Returns
        -------
        FitSpec
            `spec`, with the plan's `season_length` and `horizon` where it has none.
        """
        return replace(
            spec,
            season_length=spec.season_length or self.season_length,
            horizon=spec.horizon or self.horizon,
        )

    def check(self, shape: Sequence[int], specs: Iterable[FitSpec]) -> None:
        """Checks, without any data, that a series of this shape can take the backtest.

        Parameters
        ----------
        shape : (int, int, int)
            The series' (T, p1, p2).
        specs : iterable of FitSpec
            The models to be compared.

        Raises
        ------
        InputError
            If the training steps are too few, or leave fewer than `horizon` to score.
        """
        trained = self.origins(shape[0]).start
        if trained < 3:
            raise InputError(f"Too few time steps: a backtest trains on at least 3, not {trained}.")
        if trained + self.horizon > shape[0]:
            raise InputError(
                f"train_size ({trained}) plus horizon ({self.horizon}) is more than the series' "
                f"{shape[0]} time steps; lower one of them."
            )
        for spec in specs:
            self.completed(spec).check((trained, *shape[1:]))


@dataclass(frozen=True)
class HorizonScore:
    """One forecaster's errors at one horizon. A score is None if nothing was observed there.

    Parameters
    ----------
    horizon : int
        The number of steps ahead, from 1.
    rmse, mae, rmsse : float or None
        As in `Score`.
    coverage : dict of str to float
        For each level, such as "95", the share of values inside its intervals.
    """

    horizon: int
    rmse: float | None
    mae: float | None
    rmsse: float | None
    coverage: dict[str, float]


@dataclass(frozen=True)
class Score:
    """One forecaster's errors over all horizons; None if nothing was observed or they overflowed.

    Parameters
    ----------
    name : str
        The model's name in the backtest, or the baseline's.
    rmse, mae : float or None
        The root mean squared error and the mean absolute error, in the data's units.
    rmsse : float or None
        The root of the mean over cells of: the cell's mean squared error, divided by the variance
        of its first differences in the training steps.
    pmse, pmae : float or None
        The paper's scores: each error matrix's Frobenius norm, or its sum of absolute values,
        summed and divided by the number of values.
    coverage : dict of str to float
        For each level, such as "95", the share of values inside its intervals.
    by_horizon : tuple of HorizonScore
        The scores of each horizon alone.
    """

    name: str
    rmse: float | None
    mae: float | None
    rmsse: float | None
    pmse: float | None
    pmae: float | None
    coverage: dict[str, float]
    by_horizon: tuple[HorizonScore, ...]


@dataclass(frozen=True)
class Backtest(HasWarnings):
    """What `backtest` returns.

    Parameters
    ----------
    train_size : int
        The number of time steps before the first forecast.
    origins : int
        The number of origins that were forecast from.
    scores : tuple of Score
        One for each model, in the order given, then one for each baseline.
    notices : tuple of Notice
        The warnings of the fits, each beginning with its model's name.
    """

    train_size: int
    origins: int
    scores: tuple[Score, ...]
    notices: tuple[Notice, ...]
