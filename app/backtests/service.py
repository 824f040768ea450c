"""Checks a backtest before it is queued."""

from itertools import count
from typing import Any

from app.backtests.schemas import NewBacktest
from app.backtests.spec import BacktestModel
from app.datasets.tables import Dataset
from app.errors import Invalid, OverLimit, Refusal
from app.forecasts.options import Options
from app.forecasts.replies import count_values
from app.models import exclusions
from app.models.known import check_known
from app.models.service import default_season, fill_in_order
from app.models.spec import check_lookback
from app.series import ReadError
from app.settings import Settings
from core import InputError
from core.evaluation.baselines import BASELINES


def plan(request: NewBacktest, settings: Settings, dataset: Dataset) -> tuple[int, dict[str, Any]]:
    request.season_length = request.season_length or default_season(dataset, settings)
    check_lookback("season_length", request.season_length or 1, settings)
    _name(request.models)
    core_plan = request.to_plan()
    core_plan.check(dataset.shape, ())
    for place, model in enumerate(request.models):
        model.season_length = model.season_length or request.season_length
        fill_in_order(model, dataset)
        if model.method == "auto":
            model.horizon = model.horizon or request.horizon
        try:
            exclusions.locate(model.exclude or (), dataset)
            check_known(model.covariates, model.holidays, dataset)
            model.check_limits(settings)
            core_plan.check(dataset.shape, [model.to_core()])
            model.check_memory(dataset.steps, dataset, settings)
        except (InputError, ReadError) as error:
            raise Invalid(f"In `models[{place}]`: {error}") from None
        except Refusal as error:
            raise type(error)(f"In `models[{place}]`: {error.detail}") from None
    options = Options(request.horizon, tuple(request.levels), sum_over=tuple(request.sum_over))
    count_values(settings, dataset.shape[1:], options)
    fits = len(request.models) * (len(core_plan.origins(dataset.steps)) if request.refit else 1)
    if fits > settings.max_backtest_fits:
        raise OverLimit(
            f"The backtest would make {fits:,} fits, and the limit is "
            f"{settings.max_backtest_fits:,}. Raise `step` or `train_size`, turn `refit` off, or "
            "raise KRONCAST_MAX_BACKTEST_FITS."
        )
    return dataset.steps, request.model_dump(exclude={"dataset_id"})


def _name(models: list[BacktestModel]) -> None:
    taken = [model.name for model in models if model.name]
    if repeated := [name for name in taken if taken.count(name) > 1]:
        raise Invalid(f"Several models have the name {repeated[0]!r}. Give each its own.")
    if reserved := BASELINES.keys() & taken:
        raise Invalid(f"The name {min(reserved)!r} belongs to a baseline. Give the model another.")
    for model in models:
        if model.name is None:
            names = (model.method if n == 1 else f"{model.method}_{n}" for n in count(1))
            model.name = next(name for name in names if name not in taken)
            taken.append(model.name)
