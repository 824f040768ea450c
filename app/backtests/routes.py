"""`/v1/backtests`."""

from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Body, Path, Query, Response

from app.backtests import schemas, service
from app.backtests.tables import Backtest
from app.http.bodies import SpecRoute
from app.http.context import ContextDep, IdempotencyKey
from app.http.problems import problems
from app.jobs import service as jobs
from app.jobs.schemas import JobQuery, Wait, examples
from app.schemas import fingerprint
from app.storage.idempotency import IdempotentRequest

router = APIRouter(prefix="/v1/backtests", tags=["Backtests"], route_class=SpecRoute)

BacktestId = Annotated[str, Path(description="The `id` that submitting the backtest returned.")]

_EXAMPLES = examples(
    {
        "Two models, up to three steps ahead": {
            "models": [{"method": "auto"}, {"method": "banded", "preprocess": {"center": True}}],
            "horizon": 3,
            "levels": [80, 95],
        },
        "Totals over three steps": {"horizon": 3, "levels": [80], "sum_over": ["rows", "time"]},
        "Refitted at every other origin": {"models": [{"method": "als"}], "refit": True, "step": 2},
    }
)


@router.post(
    "",
    summary="Backtest models",
    status_code=202,
    response_model=schemas.Backtest,
    responses=problems(404, 413, 429),
)
async def create_backtest(
    context: ContextDep,
    body: Annotated[schemas.NewBacktest, Body(openapi_examples=_EXAMPLES)],
    response: Response,
    wait: Wait = 0,
    key: IdempotencyKey = None,
) -> Backtest:
    """Queues a comparison, out of sample, of models with each other and with the baselines."""
    idempotent = IdempotentRequest.of(context.workspace, key, Backtest.noun, fingerprint(body))
    plan = partial(service.plan, body, context.settings)
    backtest = await jobs.submit(context, Backtest, body.dataset_id, plan, idempotent, wait)
    response.headers["Location"] = f"{router.prefix}/{backtest.id}"
    return backtest


@router.get("", summary="List backtests", response_model=schemas.BacktestPage)
def list_backtests(context: ContextDep, query: Annotated[JobQuery, Query()]) -> dict[str, Any]:
    """Newest first."""
    return jobs.list_page(context, Backtest, query)


@router.get(
    "/{backtest_id}",
    summary="Get a backtest",
    response_model=schemas.Backtest,
    responses=problems(404),
)
async def get_backtest(context: ContextDep, backtest_id: BacktestId, wait: Wait = 0) -> Backtest:
    """Its status and progress and, once it has succeeded, the scores."""
    return await jobs.follow(context, Backtest, backtest_id, wait)


@router.post(
    "/{backtest_id}/cancel",
    summary="Cancel a backtest",
    response_model=schemas.Backtest,
    responses=problems(404, 409),
)
def cancel_backtest(context: ContextDep, backtest_id: BacktestId) -> Backtest:
    """Stops a queued or running backtest."""
    return jobs.cancel(context, Backtest, backtest_id)


@router.delete(
    "/{backtest_id}", summary="Delete a backtest", status_code=204, responses=problems(404)
)
def delete_backtest(context: ContextDep, backtest_id: BacktestId) -> None:
    """Also stops it, if it has not ended."""
    jobs.remove(context, Backtest, backtest_id)
