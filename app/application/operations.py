"""Routes for those who run the service."""

from typing import Literal

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse, RedirectResponse
from prometheus_client import CONTENT_TYPE_LATEST, disable_created_metrics, generate_latest

from app.http.problems import problems
from app.jobs.metrics import JobMetrics
from app.schemas import Output

disable_created_metrics()  # type: ignore[no-untyped-call]

router = APIRouter(tags=["Operations"])


class Health(Output):
    status: Literal["ok"] = "ok"


@router.get("/", include_in_schema=False)
async def redirect_to_docs() -> Response:
    return RedirectResponse("docs")


@router.get("/healthz", summary="Check that the process is alive")
async def get_health() -> Health:
    """Answers whatever the state of the database."""
    return Health()


@router.get("/readyz", summary="Check that requests can be served", responses=problems(503))
def get_readiness(request: Request) -> Health:
    """Succeeds while the database can be written."""
    request.state.services.database.check()
    return Health()


@router.get("/metrics", summary="Get metrics", response_class=PlainTextResponse)
def get_metrics(request: Request) -> Response:
    """In Prometheus's text format: this process's requests, and the whole service's jobs."""
    services = request.state.services
    jobs = JobMetrics(services.database, services.settings.worker_timeout_seconds)
    return Response(generate_latest() + generate_latest(jobs), media_type=CONTENT_TYPE_LATEST)
