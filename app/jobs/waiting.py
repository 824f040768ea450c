"""Lets any number of requests wait for jobs to end, with no thread and no polling of their own."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy import select

from app.jobs.tables import UNFINISHED, Job
from app.storage.database import Database


class Waiters:
    def __init__(self, database: Database, loop: asyncio.AbstractEventLoop) -> None:
        self._database = database
        self._loop = loop
        self._waiting: dict[asyncio.Event, str] = {}
        self._released = False

    @contextmanager
    def watching(self, job_id: str) -> Iterator[asyncio.Event]:
        """An event that is set once the job has ended or is gone."""
        ended = asyncio.Event()
        if self._released:
            ended.set()
        self._waiting[ended] = job_id
        try:
            yield ended
        finally:
            del self._waiting[ended]

    def release(self) -> None:
        """Ends all waiting, now and from now on, because the server is stopping."""
        self._released = True
        for ended in self._waiting:
            ended.set()

    def check(self) -> None:
        """One query for all who wait. The thread that listens for changes calls it."""
        waiting = self._waiting.copy()
        if not waiting:
            return
        query = select(Job.id).where(Job.id.in_(set(waiting.values())), Job.status.in_(UNFINISHED))
        with self._database.read() as session:
            unfinished = set(session.scalars(query))
        for ended, job_id in waiting.items():
            if job_id not in unfinished:
                self._loop.call_soon_threadsafe(ended.set)
