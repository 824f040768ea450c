"""Routes for those who run the service."""

from collections.abc import Iterator
from typing import Literal

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse, RedirectResponse
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from sqlalchemy import func, select

from app.jobs.tables import UNFINISHED, Job
from app.schemas import Output
from app.storage.database import Database
from app.web.problems import problems

router = APIRouter(tags=["Operations"])


class Health(Output):
    status: Literal["ok"] = "ok"


class _QueueDepth(Collector):
    def __init__(self, database: Database) -> None:
        self._database = database

    def collect(self) -> Iterator[Metric]:
        query = select(Job.status, func.count()).where(Job.status.in_(UNFINISHED))
        with self._database.read() as session:
            counts = dict(session.execute(query.group_by(Job.status)).all())
        gauge = GaugeMetricFamily("kroncast_jobs", "Jobs that have not ended.", labels=["status"])
        for status in UNFINISHED:
            gauge.add_metric([status], counts.get(status, 0))
        yield gauge


@router.get("/", include_in_schema=False)
async def redirect_to_docs() -> Response:
    return RedirectResponse("docs")


@router.get("/healthz", summary="Check that the process is alive")
async def get_health() -> Health:
    """Answers whatever the state of the database."""
    return Health()


@router.get("/readyz", summary="Check that requests can be served", responses=problems(503))
def get_readiness(request: Request) -> Health:
    """Succeeds while the database answers."""
    with request.state.services.database.read() as session:
        session.execute(select(Job.id).limit(1))
    return Health()


@router.get(
    "/metrics", summary="Get metrics", response_class=PlainTextResponse, responses=problems(503)
)
def get_metrics(request: Request) -> Response:
    """In Prometheus's text format."""
    text = generate_latest(_QueueDepth(request.state.services.database))
    return Response(text, media_type=CONTENT_TYPE_LATEST)
