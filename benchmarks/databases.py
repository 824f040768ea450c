"""Runs a measurement of the service on each kind of database."""

import sys
from collections.abc import Callable
from contextlib import closing
from tempfile import TemporaryDirectory
from typing import TypeVar

from tests.support import postgres

T = TypeVar("T")


def on_each_database(measure: Callable[[str], T]) -> dict[str, T]:
    """What `measure` gives for the URL of a new database, by the name of its kind."""
    with TemporaryDirectory() as folder:
        results = {"SQLite": measure(f"sqlite:///{folder}/kroncast.db")}
    if absence := postgres.absence():
        print(absence, file=sys.stderr)
    else:
        with closing(postgres.Cluster(durable=True)) as cluster:
            results["PostgreSQL"] = measure(cluster.new_database())
    return results
