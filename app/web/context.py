"""What a request works with: its caller's workspace and the process's services."""

import asyncio
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Header, Request

from app.caching import Cache
from app.datasets.recent import RecentSteps
from app.jobs.queue import Queue
from app.jobs.waiting import Waiters
from app.models.fitted import FittedModels
from app.settings import Settings
from app.storage.changes import listening
from app.storage.database import Database


@dataclass(frozen=True)
class Services:
    """Made once for each running application."""

    settings: Settings
    database: Database
    queue: Queue
    waiters: Waiters
    models: FittedModels
    steps: RecentSteps
    replies: Cache[bytes]
    """Forecasts from the ends of datasets, as JSON."""


@contextmanager
def open_services(settings: Settings) -> Iterator[Services]:
    with closing(Database(settings.database_url)) as database, closing(Queue(database)) as queue:
        waiters = Waiters(database, asyncio.get_running_loop())
        share = settings.cache_bytes // 4
        models = FittedModels(database, 2 * share)
        steps, replies = RecentSteps(database, share), Cache[bytes](share)
        with listening(database, waiters.check), closing(models):
            yield Services(settings, database, queue, waiters, models, steps, replies)


@dataclass(frozen=True)
class Context:
    workspace: str
    services: Services

    @property
    def settings(self) -> Settings:
        return self.services.settings

    @property
    def database(self) -> Database:
        return self.services.database


async def context_of(request: Request) -> Context:
    """`access.Gate` has decided whose request this is."""
    state = request.scope["state"]
    return Context(state["workspace"], state["services"])


Caller = Annotated[Context, Depends(context_of)]
IdempotencyKey = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        min_length=1,
        max_length=255,
        description="Any unique text. A request sent again with the same key takes effect once.",
    ),
]
