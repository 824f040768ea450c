"""The sending side of the DBOS queue, which lives in the service's own database.

Whenever a job becomes `queued`, a delivery of its id is enqueued in the same transaction.
"""

import secrets
from contextlib import closing

from dbos import DBOS, DBOSClient, DBOSPortableJSONSerializer
from sqlalchemy.orm import Session

from app.storage.changes import announce
from app.storage.database import Database

APPLICATION = "kroncast"
QUEUE = "jobs"
WORKFLOW = "run_job"
# By default DBOS hashes the code for a version, and an upgrade would strand the waiting jobs.
VERSION = "1"

# Workers are woken when there is work, so this only bounds the cost of a lost wake-up.
_POLL_SECONDS = 5.0


class Queue:
    def __init__(self, database: Database) -> None:
        self._client = DBOSClient(
            system_database_engine=database.engine,
            serializer=DBOSPortableJSONSerializer(),
            application_name=APPLICATION,
            lazy=True,
            retry_connection_errors=False,
        )

    def enqueue(self, session: Session, job_id: str) -> None:
        """Takes effect when the session commits, together with the job's row or not at all."""
        self._deliver(session, job_id, job_id)

    def enqueue_again(self, session: Session, job_id: str) -> None:
        """The first delivery is usually recovered and comes sooner, but it may have been spent."""
        self._deliver(session, job_id, f"{job_id}.{secrets.token_hex(6)}")

    def register(self) -> None:
        self._client.register_queue(QUEUE, worker_concurrency=1, polling_interval_sec=_POLL_SECONDS)

    def close(self) -> None:
        self._client.destroy()

    def _deliver(self, session: Session, job_id: str, workflow_id: str) -> None:
        self._client.enqueue_in_transaction(
            session,
            {
                "queue_name": QUEUE,
                "workflow_name": WORKFLOW,
                "workflow_id": workflow_id,
                "app_version": VERSION,
            },
            job_id,
        )
        announce(session)


def migrate_queue(database: Database) -> None:
    DBOS.migrate(database.url)
    with closing(Queue(database)) as queue:
        queue.register()
