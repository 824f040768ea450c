"""Checks a fit before it is queued, and reads its results afterwards."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import select

import core
from app.datasets import snapshots
from app.datasets.tables import Dataset
from app.errors import Invalid
from app.http.context import RequestContext
from app.jobs.tables import Job
from app.models import exclusions, findings, schemas
from app.models.aliases import resolve
from app.models.fitted import Fitted, FittedModels, check_fitted
from app.models.known import check_known
from app.models.schemas import NewModel
from app.models.spec import ModelOptions, Ordered
from app.models.tables import Model
from app.series.labels import is_ordered
from app.series.steps import usual_horizon
from app.settings import Settings
from core import CovariateEffect
from core.common import Array


def plan(request: NewModel, settings: Settings, dataset: Dataset) -> tuple[int, dict[str, Any]]:
    steps = request.train_size = request.train_size or dataset.steps
    if steps > dataset.steps:
        raise Invalid(
            f"`train_size` is {steps:,}, but the dataset has only {dataset.steps:,} time steps. "
            "Lower it, or leave it out to use them all."
        )
    request.season_length = request.season_length or default_season(dataset, settings)
    if request.method == "auto":
        request.horizon = request.horizon or usual_horizon(dataset.timeline([]).step)
    exclusions.locate(request.exclude or (), dataset)
    fill_in_order(request, dataset)
    check_known(request.covariates, request.holidays, dataset)
    shape = (steps, *dataset.shape[1:])
    request.check_limits(settings)
    request.to_core().check(shape)
    request.check_memory(steps, dataset, settings)
    return steps, request.model_dump(exclude={"dataset_id"})


def repeated(job: Job) -> NewModel:
    """The request that fits a model again, on all of its dataset."""
    return NewModel.model_validate(job.spec | {"dataset_id": job.dataset_id, "train_size": None})


def resolve_id(context: RequestContext, name: str) -> str:
    with context.database.read() as session:
        return resolve(session, context.workspace, name).model_id


def default_season(dataset: Dataset, settings: Settings) -> int | None:
    """The dataset's season, unless that is too long, as a day of milliseconds is."""
    season = dataset.season_length
    return season if season and season <= settings.max_lookback_steps else None


def fill_in_order(options: ModelOptions, dataset: Dataset) -> None:
    """Tells `auto` which sides have labels in a meaningful order, unless the request did."""
    if options.method == "auto" and options.ordered is None:
        options.ordered = Ordered(
            rows=is_ordered(dataset.rows), columns=is_ordered(dataset.columns)
        )


def get_fitted(context: RequestContext, name: str) -> Fitted:
    return context.services[FittedModels].read(context.workspace, name).fitted


def get_diagnostics(context: RequestContext, name: str) -> dict[str, Any]:
    model_id = resolve_id(context, name)
    diagnostics = stored_diagnostics(context, model_id)
    if found := findings.stored_findings(diagnostics):
        data = context.services[FittedModels].read(context.workspace, model_id).data
        with context.database.read() as session:
            axes = data.rows, data.columns, snapshots.read_timeline(session, data)
        diagnostics["screening"] = [findings.labelled(each, *axes) for each in found]
    return diagnostics


def stored_diagnostics(context: RequestContext, model_id: str) -> dict[str, Any]:
    """As `core` gave them, and with the parts that an earlier release or the method left out."""
    with context.database.read() as session:
        check_fitted(session, context.workspace, model_id)
        query = select(Model.diagnostics).where(Model.id == model_id)
        diagnostics: dict[str, Any] | None = session.scalar(query)
    if diagnostics is None:
        raise Model.not_found(model_id)
    return {"combination": None, "screening": [], "effects": [], **diagnostics}


def coefficient_bytes(fitted: Fitted) -> int:
    """About the most memory that a reply with the coefficients takes, as text."""
    model = fitted.model
    sizes = [term.A.size + term.B.size for term in model.terms]
    sizes *= 1 + len(_inferred(model)) // 2
    sizes += [(4 + len(e.categories or ())) * e.typical.size for e in model.covariate_effects]
    return 48 * sum(sizes + [own.D.size for own in model.own_lags])


def coefficients(fitted: Fitted) -> dict[str, Any]:
    """The fields of `schemas.Coefficients`, with arrays left as they are."""
    model, inferred = fitted.model, _inferred(fitted.model)
    return {
        "rows": fitted.training.rows,
        "columns": fitted.training.columns,
        "terms": [
            {"lag": term.lag, "A": term.A, "B": term.B}
            | {name: matrices[index] for name, matrices in inferred.items()}
            for index, term in enumerate(model.terms)
        ],
        "own_lags": [{"lag": own.lag, "D": own.D} for own in model.own_lags],
        "preprocess": asdict(model.transform.options),
        "season_length": model.transform.season_length,
        "preprocess_parameters": model.transform.parameters(),
        "covariates": [_effect_fields(effect) for effect in model.covariate_effects],
    }


def coefficient_arrays(fitted: Fitted) -> dict[str, NDArray[Any]]:
    """The coefficients for an `.npz` file, with the terms stacked along a first dimension."""
    model = fitted.model
    p1, p2 = model.shape
    parameters = model.transform.parameters()
    return {
        "rows": np.array(fitted.training.rows),
        "columns": np.array(fitted.training.columns),
        "lags": np.array([term.lag for term in model.terms], dtype=np.int64),
        "A": _stacked([term.A for term in model.terms], p1),
        "B": _stacked([term.B for term in model.terms], p2),
        **{name: np.array(matrices) for name, matrices in _inferred(model).items()},
        "own_lags": np.array([own.lag for own in model.own_lags], dtype=np.int64),
        "D": np.reshape([own.D for own in model.own_lags], (-1, p1, p2)),
        **{f"preprocess_{name}": array for name, array in parameters.items()},
        **{name: array for each in model.covariate_effects for name, array in _effect_arrays(each)},
    }


def _inferred(model: core.Model) -> dict[str, list[NDArray[Any]]]:
    """The matrices that standard errors add, by name, with one for each term."""
    if not model.standard_errors:
        return {}
    fields = {f"{side}_{part}": f"{side}_{part}" for part in ("se", "significant") for side in "AB"}
    if model.debiased:
        fields |= {"A_debiased": "A", "B_debiased": "B"}
    return {
        name: [getattr(term, field) for term in model.standard_errors]
        for name, field in fields.items()
    }


def _effect_fields(effect: CovariateEffect) -> dict[str, Any]:
    return {name: getattr(effect, name) for name in schemas.CovariateEffect.model_fields}


def _effect_arrays(effect: CovariateEffect) -> Iterator[tuple[str, NDArray[Any]]]:
    yield "multiplicative", effect.multiplicative
    for measure in ("slope", "elasticity", "overall_slope"):
        if (array := getattr(effect, measure)) is not None:
            yield f"{measure}_{effect.name}", array
    if effect.categories:
        yield f"categories_{effect.name}", np.array(list(effect.categories))
        yield f"effects_{effect.name}", np.array(list(effect.categories.values()))


def _stacked(matrices: list[Array], size: int) -> Array:
    """The matrices of a wide side are empty, and stack to (terms, 0, 0)."""
    return np.array(matrices) if matrices else np.empty((0, size, size))
