"""Forecasts and impulse responses under `/v1/models/{model_id}`."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from starlette.concurrency import run_in_threadpool

from app.datasets.examples import SERIES
from app.forecasts import impulses, schemas
from app.forecasts.cache.forecaster import CachedForecaster
from app.http.bodies import read_json
from app.http.context import ContextDep
from app.http.direct import DirectRoute, operation_id
from app.http.problems import problems
from app.http.responses import CSV, JSON, also_as
from app.models.routes import ModelName

router = APIRouter(
    prefix="/v1/models/{model_id}",
    tags=["Forecasts"],
    responses=problems(404, 409, 413, 422, 503),
    generate_unique_id_function=operation_id,
    route_class=DirectRoute,
)

_AS_TABLE = also_as(CSV)
_AS_TABLE[200]["content"][CSV]["example"] = "time,row,column,mean,lower_95,upper_95\n36,0,0,9,7,11"
_HISTORY = {
    "schema": schemas.History.model_json_schema(),
    "examples": {
        title: {"summary": title, "value": {"horizon": 3, **body}}
        for title, body in {
            "From your own observations": {
                "history": SERIES["values"],
                "times": SERIES["times"],
                "levels": [80, 95],
                "quantiles": [0.5],
            },
            "Each column's total over the next three steps": {
                "sum_over": ["rows", "time"],
                "levels": [80],
            },
            "Five joint paths": {"samples": 5, "seed": 1},
            "A scenario, explained": {"covariates": {"promotion": [1, 0, 0]}, "explain": True},
        }.items()
    },
}


@router.get(
    "/forecast",
    summary="Forecast from the dataset",
    response_model=schemas.Forecast,
    responses=_AS_TABLE,
)
async def get_forecast(
    context: ContextDep, model_id: ModelName, query: Annotated[schemas.ForecastQuery, Query()]
) -> Response:
    """From the dataset's latest observations, appended ones included."""
    return await context.services[CachedForecaster].from_dataset(context, model_id, query)


@router.post(
    "/forecast",
    summary="Forecast from your own observations",
    response_model=schemas.Forecast,
    responses=_AS_TABLE,
    openapi_extra={"requestBody": {"required": True, "content": {JSON: _HISTORY}}},
)
async def forecast_from_history(
    context: ContextDep,
    model_id: ModelName,
    query: Annotated[schemas.FormatQuery, Query()],
    request: Request,
) -> Response:
    """Nothing is stored. A longer history gives better intervals and fills gaps better.

    Without a `history`, the dataset is the history. With `covariates`, it is a scenario.
    """
    forecaster = context.services[CachedForecaster]
    current = await forecaster.current(context.workspace, model_id)
    data = await read_json(request)
    return await forecaster.from_history(context, current, data, query.format)


@router.get(
    "/impulse-response",
    summary="Trace a shock to one cell",
    response_model=schemas.ImpulseResponse,
)
async def get_impulse_response(
    context: ContextDep, model_id: ModelName, query: Annotated[schemas.ImpulseQuery, Query()]
) -> Response:
    """How a shock of 1 spreads: in the data's units, or in log units if the model takes logs."""
    return await run_in_threadpool(impulses.impulse_response, context, model_id, query)
