"""What a request works with: its caller's workspace and the process's services."""

from dataclasses import dataclass
from typing import Annotated, Any, TypeVar

from fastapi import Depends, Header, Request

from app.settings import Settings
from app.storage.database import Database

T = TypeVar("T")


class Services:
    """The objects that live as long as the application. `app.application.services` builds them.

    A feature looks its own up by type, as in `services[Queue]`, so this module imports none.
    """

    def __init__(self, settings: Settings, database: Database, *services: object) -> None:
        self.settings = settings
        self.database = database
        self._by_type: dict[type, Any] = {type(service): service for service in services}

    def __getitem__(self, kind: type[T]) -> T:
        service: T = self._by_type[kind]
        return service


@dataclass(frozen=True)
class RequestContext:
    workspace: str
    services: Services

    @property
    def settings(self) -> Settings:
        return self.services.settings

    @property
    def database(self) -> Database:
        return self.services.database


async def request_context(request: Request) -> RequestContext:
    """`access.AccessControl` has decided whose request this is."""
    state = request.scope["state"]
    return RequestContext(state["workspace"], state["services"])


ContextDep = Annotated[RequestContext, Depends(request_context)]
IdempotencyKey = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        min_length=1,
        max_length=255,
        description="Any unique text. A request sent again with the same key takes effect once.",
    ),
]
