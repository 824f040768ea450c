"""How datasets reach the features that are built on them, which they may not import."""

from collections.abc import Callable
from dataclasses import dataclass

from sqlalchemy.orm import Session

from app.datasets.tables import Dataset
from app.http.context import RequestContext


@dataclass(frozen=True)
class DatasetHooks:
    """Each is called inside the transaction that changes a dataset, with its row locked."""

    count_dependents: Callable[[Session, str], dict[str, int]]
    """Given a dataset's id, the number of resources that use it, by noun."""
    changed: Callable[[RequestContext, Session, Dataset], None]
    """Given the dataset at its new revision."""
