"""Builds the objects that the features keep for the life of an API process."""

import asyncio
from collections.abc import Iterator
from contextlib import closing, contextmanager

from app.datasets.hooks import DatasetHooks
from app.forecasts.cache.forecaster import CachedForecaster
from app.http.context import Services
from app.jobs.queue import Queue
from app.jobs.service import count_by_kind
from app.jobs.waiting import Waiters
from app.models.fitted import FittedModels
from app.models.refits import queue_refits
from app.settings import Settings
from app.storage.changes import listening
from app.storage.database import Database
from app.watching.watcher import Watcher


@contextmanager
def open_services(settings: Settings) -> Iterator[Services]:
    with closing(Database(settings.database_url)) as database, closing(Queue(database)) as queue:
        waiters = Waiters(database, asyncio.get_running_loop())
        models = FittedModels(database, settings.cache_bytes // 2)
        watcher = Watcher(database, settings.cache_bytes // 8)
        forecaster = CachedForecaster(database, models, watcher, settings.cache_bytes // 8 * 3)
        hooks = DatasetHooks(count_dependents=count_by_kind, changed=queue_refits)
        with listening(database, waiters.check), closing(forecaster):
            yield Services(settings, database, queue, waiters, models, watcher, forecaster, hooks)
