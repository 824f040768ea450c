"""The state of the queue for Prometheus. It comes from the database, so every API says the same."""

from collections.abc import Iterator

from prometheus_client.core import GaugeMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.registry import Collector
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.jobs import durations
from app.jobs.liveness import count_live_workers
from app.jobs.tables import UNFINISHED, Job, Status
from app.storage.base import now
from app.storage.database import UNAVAILABLE, Database


class JobMetrics(Collector):
    def __init__(self, database: Database, worker_timeout: float) -> None:
        self._database = database
        self._worker_timeout = worker_timeout

    def collect(self) -> list[Metric]:
        try:
            with self._database.read() as session:
                workers = count_live_workers(session, self._worker_timeout)
                found = [
                    GaugeMetricFamily("kroncast_workers", "Workers that are alive.", workers),
                    *_queue(session),
                    _durations(session),
                ]
        except UNAVAILABLE:
            found = []
        up = GaugeMetricFamily("kroncast_database_up", "1 if it can be read.", bool(found))
        return [up, *found]


def _queue(session: Session) -> Iterator[Metric]:
    query = select(Job.status, func.count()).where(Job.status.in_(UNFINISHED))
    counts = dict(session.execute(query.group_by(Job.status)).all())
    depth = GaugeMetricFamily("kroncast_jobs", "Jobs that have not ended.", labels=["status"])
    for status in UNFINISHED:
        depth.add_metric([status], counts.get(status, 0))
    yield depth
    oldest = session.scalar(select(func.min(Job.created_at)).where(Job.status == Status.QUEUED))
    yield GaugeMetricFamily(
        "kroncast_oldest_queued_job_seconds",
        "The age of the job that has waited longest.",
        max(0.0, (now() - oldest).total_seconds()) if oldest else 0.0,
    )


def _durations(session: Session) -> Metric:
    histogram = HistogramMetricFamily(
        "kroncast_job_duration_seconds",
        "How long fits and backtests ran.",
        labels=["kind", "method", "status"],
    )
    for labels, rows in durations.read(session).items():
        buckets = [
            (
                str(float(bound)).replace("inf", "+Inf"),
                sum(row.jobs for row in rows if row.bound <= bound),
            )
            for bound in durations.BOUNDS
        ]
        histogram.add_metric(labels, buckets, sum(row.seconds for row in rows))
    return histogram
