"""The sending side of the DBOS queue, which lives in the service's own database.

The queue holds turns. A worker that gets one runs the next job, or part of a job, of the turn's
workspace. A turn is added in the same transaction as its work, and one that finds none is dropped.

Turns go in rounds, one for each workspace, and a turn's round gives its DBOS priority (start-time
fair queueing). DBOS's partitioned queues pick a partition at random, which bounds nobody's wait.
"""

from contextlib import closing

from dbos import DBOS, DBOSClient, DBOSPortableJSONSerializer
from sqlalchemy import case, select, update
from sqlalchemy.orm import Session

from app.jobs.tables import UNFINISHED, Job, Round
from app.storage.base import upsert
from app.storage.changes import announce
from app.storage.database import Database

APPLICATION = "kroncast"
QUEUE = "jobs"
WORKFLOW = "take_turn"
# By default DBOS hashes the code for a version, and an upgrade would strand the waiting jobs.
VERSION = "1"

# Workers are woken when there is work, so this only bounds the cost of a lost wake-up.
_POLL_SECONDS = 5.0
_LAST_PRIORITY = 2**31 - 1
# Release 1.0.0 queued jobs' ids under this name. Workers give such jobs turns, as if lost.
_FORMER_WORKFLOW = "run_job"


class Queue:
    def __init__(self, database: Database) -> None:
        self._client = DBOSClient(
            system_database_engine=database.engine,
            serializer=DBOSPortableJSONSerializer(),
            application_name=APPLICATION,
            lazy=True,
            retry_connection_errors=False,
        )

    def add_turns(self, session: Session, workspace: str, count: int = 1) -> None:
        """Takes effect when the session commits, together with the work or not at all."""
        last = _reserve_rounds(session, workspace, count)
        # Within a round, a workspace's only job goes before the backlogs of others.
        unfinished = select(Job.id).where(Job.workspace == workspace, Job.status.in_(UNFINISHED))
        is_alone = count == 1 and len(session.scalars(unfinished.limit(2)).all()) == 1
        for number in range(last - count + 1, last + 1):
            self._client.enqueue_in_transaction(
                session,
                {
                    "queue_name": QUEUE,
                    "workflow_name": WORKFLOW,
                    "workflow_id": f"{workspace}:{number}",
                    "app_version": VERSION,
                    "priority": min(2 * number - is_alone, _LAST_PRIORITY),
                },
                workspace,
                number,
            )
        announce(session)

    def has_turn(self, workspace: str) -> bool:
        return bool(
            self._client.list_workflows(
                status="ENQUEUED",
                workflow_id_prefix=f"{workspace}:",
                limit=1,
                load_input=False,
                load_output=False,
            )
        )

    def register(self) -> None:
        self._client.register_queue(QUEUE, worker_concurrency=1, polling_interval_sec=_POLL_SECONDS)
        while former := self._client.list_workflows(
            name=_FORMER_WORKFLOW, limit=500, load_input=False, load_output=False
        ):
            self._client.delete_workflows([workflow.workflow_id for workflow in former])

    def close(self) -> None:
        self._client.destroy()


def begin_round(session: Session, number: int) -> None:
    """Records that a turn of this round has been taken, unless another worker is doing the same."""
    behind = select(Round.workspace).where(Round.workspace == Round.CURRENT, Round.number < number)
    free = behind.with_for_update(skip_locked=True)
    change = update(Round).where(Round.workspace.in_(free)).values(number=number)
    session.execute(change, execution_options={"synchronize_session": False})


def _reserve_rounds(session: Session, workspace: str, count: int) -> int:
    """Gives the workspace its next `count` rounds, and returns the last of them."""
    current = session.scalars(select(Round.number).where(Round.workspace == Round.CURRENT)).one()
    # A workspace that was idle joins the current round: it has saved up no turns.
    floor = max(0, current - 1)
    later = case((Round.number > floor, Round.number), else_=floor) + count
    first = upsert(session, Round).values(workspace=workspace, number=floor + count)
    either = first.on_conflict_do_update(index_elements=["workspace"], set_={"number": later})
    return session.scalars(either.returning(Round.number)).one()


def migrate_queue(database: Database) -> None:
    DBOS.migrate(database.url)
    with closing(Queue(database)) as queue:
        queue.register()
