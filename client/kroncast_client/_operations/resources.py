"""What datasets, models and backtests have in common: URL paths, listing and deletion."""

from collections.abc import Iterable
from typing import Any, TypeVar
from urllib.parse import quote

from kroncast_client._errors import warn
from kroncast_client._flow import Flow
from kroncast_client._results.base import ServiceWarning
from kroncast_client._results.resources import Page, Resource
from kroncast_client._session import Call, Session

K = TypeVar("K", bound=Resource)

_PAGE_SIZE = 200


def id_of(kind: type[K], resource: K | str) -> str:
    if isinstance(resource, kind):
        return resource.id
    if not isinstance(resource, str):
        raise TypeError(f"Expected a {kind.__name__} or its id, not {type(resource).__name__}.")
    # In a URL, these would lead to some other route.
    if not resource.strip(".") or "/" in resource:
        raise ValueError(f"{resource[:80]!r} is not the id of a {noun(kind)}.")
    return resource


def noun(kind: type[Resource]) -> str:
    return kind.__name__.lower()


def collection(kind: type[Resource]) -> str:
    return f"/v1/{noun(kind)}s"


def path_of(kind: type[K], resource: K | str, part: str = "") -> str:
    return f"{collection(kind)}/{quote(id_of(kind, resource), safe='')}/{part}".rstrip("/")


def get(session: Session, kind: type[K], resource: K | str) -> Flow[K]:
    return session.fetch(kind, Call("GET", path_of(kind, resource)))


def list_all(session: Session, kind: type[K], limit: int | None, **filters: Any) -> Flow[list[K]]:
    found: list[K] = []
    cursor = None
    while limit is None or len(found) < limit:
        size = _PAGE_SIZE if limit is None else min(limit - len(found), _PAGE_SIZE)
        call = Call("GET", collection(kind), {**filters, "limit": size, "cursor": cursor})
        page = yield from session.fetch(Page[kind], call)  # type: ignore[valid-type]
        found += page.items
        if not (cursor := page.next_cursor):
            break
    return found


def delete(session: Session, kind: type[K], resource: K | str, **query: Any) -> Flow[None]:
    yield from session.send(Call("DELETE", path_of(kind, resource), query))


def emit_warnings(warnings: Iterable[ServiceWarning]) -> None:
    for warning in warnings:
        warn(warning.message, warning.code)
