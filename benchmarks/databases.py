"""Runs a benchmark of the service on each kind of database."""

import sys
from collections.abc import Callable
from contextlib import closing
from tempfile import TemporaryDirectory
from typing import TypeVar

from tests.support import postgres

Result = TypeVar("Result")


def on_each_database(measure: Callable[[str], Result]) -> dict[str, Result]:
    """`measure` is given the URL of an empty database. PostgreSQL is left out if it is absent."""
    with TemporaryDirectory() as folder:
        results = {"SQLite": measure(f"sqlite:///{folder}/kroncast.db")}
    if absence := postgres.absence():
        print(absence, file=sys.stderr)
    else:
        with closing(postgres.Cluster(durable=True)) as cluster:
            results["PostgreSQL"] = measure(cluster.new_database())
    return results
