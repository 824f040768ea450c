"""Anomalies and performance under `/v1/models/{model_id}`."""

from typing import Annotated

from anyio import CapacityLimiter, to_thread
from fastapi import APIRouter, Query

from app.http.context import ContextDep
from app.http.problems import problems
from app.models.routes import ModelName
from app.watching import schemas, service

router = APIRouter(prefix="/v1/models/{model_id}", tags=["Watching"], responses=problems(404, 409))

# Each may make thousands of forecasts, so more wait without taking other requests' threads.
_COMPARING = CapacityLimiter(2)


@router.get("/anomalies", summary="List unexpected observations")
async def get_anomalies(
    context: ContextDep, model_id: ModelName, query: Annotated[schemas.AnomalyQuery, Query()]
) -> schemas.AnomalyPage:
    """The observations since training that lie outside their one-step interval, latest first."""
    return await to_thread.run_sync(
        service.get_anomalies, context, model_id, query, limiter=_COMPARING
    )


@router.get("/performance", summary="Get the accuracy since training")
async def get_performance(
    context: ContextDep, model_id: ModelName, query: Annotated[schemas.PeriodQuery, Query()]
) -> schemas.Performance:
    """Each step since training is forecast from the steps before it, and scored."""
    return await to_thread.run_sync(
        service.get_performance, context, model_id, query, limiter=_COMPARING
    )
