"""`/v1/models`."""

from functools import partial
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Body, Path, Query, Response
from starlette.concurrency import run_in_threadpool

from app.http.bodies import SpecRoute
from app.http.context import ContextDep, IdempotencyKey, RequestContext
from app.http.problems import problems
from app.http.responses import BINARY, ArrayResponse, also_as, binary_file
from app.jobs import service as jobs
from app.jobs.schemas import Wait, examples
from app.memory import require
from app.models import schemas, service
from app.models.tables import Model
from app.schemas import fingerprint
from app.storage.arrays import to_npz
from app.storage.base import is_id
from app.storage.idempotency import IdempotentRequest

router = APIRouter(prefix="/v1/models", tags=["Models"], route_class=SpecRoute)

ModelId = Annotated[str, Path(description="The `id` that submitting the fit returned.")]
ModelName = Annotated[
    str, Path(description="The `id` that submitting the fit returned, or an `alias`.")
]

_EXAMPLES = examples(
    {
        "Let the service choose": {},
        "Named, and refitted with each new step": {"alias": "sales", "refit_every": 1},
        "Six steps ahead, without a lockdown, and never below zero": {
            "horizon": 6,
            "exclude": [{"start": "2022-03", "end": "2022-05", "rows": ["north"]}],
            "bounds": {"lower": 0},
        },
        "Banded, with bandwidths by BIC": {"method": "banded"},
        "Sparse, on centred and scaled cells": {
            "method": "sparse",
            "preprocess": {"center": True, "scale": True},
        },
        "Least squares with two lags": {"method": "als", "lags": [1, 2]},
        "With standard errors": {"method": "als", "standard_errors": True},
        "Banded, on an order learned from the data": {"method": "banded", "order": "learned"},
        "Reduced rank": {"method": "reduced_rank", "ranks": {"a": 1, "b": 2}},
    }
)


@router.post(
    "",
    summary="Fit a model",
    status_code=202,
    response_model=schemas.Model,
    responses=problems(404, 413, 429),
)
async def create_model(
    context: ContextDep,
    body: Annotated[schemas.NewModel, Body(openapi_examples=_EXAMPLES)],
    response: Response,
    wait: Wait = 0,
    key: IdempotencyKey = None,
) -> Model:
    """Queues a fit. Follow it with `wait`, here or at the reply's `Location`."""
    idempotent = IdempotentRequest.of(context.workspace, key, Model.noun, fingerprint(body))
    return await _submit(context, body, idempotent, wait, response)


async def _submit(
    context: RequestContext,
    body: schemas.NewModel,
    idempotent: IdempotentRequest,
    wait: float,
    response: Response,
) -> Model:
    plan = partial(service.plan, body, context.settings)
    model = await jobs.submit(context, Model, body.dataset_id, plan, idempotent, wait)
    response.headers["Location"] = f"{router.prefix}/{model.id}"
    return model


@router.get("", summary="List models", response_model=schemas.ModelPage)
def list_models(
    context: ContextDep, query: Annotated[schemas.ModelQuery, Query()]
) -> dict[str, Any]:
    """Newest first."""
    return jobs.list_page(context, Model, query)


@router.get(
    "/{model_id}", summary="Get a model", response_model=schemas.Model, responses=problems(404)
)
async def get_model(context: ContextDep, model_id: ModelName, wait: Wait = 0) -> Model:
    """Its status and progress and, once it has succeeded, a summary of the fit."""
    if not is_id(model_id):
        model_id = await run_in_threadpool(service.resolve_id, context, model_id)
    return await jobs.follow(context, Model, model_id, wait)


@router.get(
    "/{model_id}/coefficients",
    summary="Get a model's coefficients",
    response_model=schemas.Coefficients,
    responses=problems(404, 409) | also_as(BINARY),
)
def get_coefficients(
    context: ContextDep,
    model_id: ModelName,
    format: Annotated[Literal["json", "npz"], Query(description="The reply's format.")] = "json",
) -> Response:
    """A and B for each term. In `npz`, arrays such as `A`, `B` and `D` stack the terms."""
    fitted = service.get_fitted(context, model_id)
    require("reply", service.coefficient_bytes(fitted))
    if format == "npz":
        return binary_file(to_npz(service.coefficient_arrays(fitted)), f"{fitted.id}.npz")
    return ArrayResponse(service.coefficients(fitted))


@router.get(
    "/{model_id}/diagnostics",
    summary="Get a model's diagnostics",
    response_model=schemas.Diagnostics,
    responses=problems(404, 409),
)
def get_diagnostics(context: ContextDep, model_id: ModelName) -> Response:
    """What screening found, what `auto` combines, BIC, the λ curves, convergence and residuals."""
    return ArrayResponse(service.get_diagnostics(context, model_id))


@router.post(
    "/{model_id}/refit",
    summary="Fit a model again",
    status_code=202,
    response_model=schemas.Model,
    responses=problems(404, 413, 429),
)
async def refit_model(
    context: ContextDep,
    model_id: ModelName,
    response: Response,
    wait: Wait = 0,
    key: IdempotencyKey = None,
) -> Model:
    """Queues a new model with the same fields and alias, on all of today's data."""
    earlier = await get_model(context, model_id)
    idempotent = IdempotentRequest.of(context.workspace, key, "refit", model_id)
    return await _submit(context, service.repeated(earlier), idempotent, wait, response)


@router.post(
    "/{model_id}/cancel",
    summary="Cancel a fit",
    response_model=schemas.Model,
    responses=problems(404, 409),
)
def cancel_model(context: ContextDep, model_id: ModelId) -> Model:
    """Stops a queued or running fit."""
    return jobs.cancel(context, Model, model_id)


@router.delete("/{model_id}", summary="Delete a model", status_code=204, responses=problems(404))
def delete_model(context: ContextDep, model_id: ModelId) -> None:
    """Also stops its fit, if that has not ended."""
    jobs.remove(context, Model, model_id)
