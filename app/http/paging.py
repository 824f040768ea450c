"""Lists, newest first, a page at a time."""

from typing import Any, Generic, TypeVar

from pydantic import Field
from sqlalchemy import select
from sqlalchemy.orm import Mapped

from app.http.context import RequestContext
from app.schemas import Output, Parameters
from app.storage.base import ID_PATTERN, Resource

Item = TypeVar("Item")


class PageQuery(Parameters):
    limit: int = Field(50, ge=1, le=200)
    """The most items on a page."""
    cursor: str | None = Field(None, pattern=ID_PATTERN)
    """The `next_cursor` of the page before."""


class Page(Output, Generic[Item]):
    items: list[Item]
    next_cursor: str | None
    """Gives the next page as `cursor`; null on the last."""


def page(
    context: RequestContext,
    table: type[Resource],
    query: PageQuery,
    ids: Mapped[str] | None = None,
    **filters: Any,
) -> dict[str, Any]:
    """The fields of a `Page` of the workspace's rows whose columns equal `filters`.

    `ids` is the indexed column to order by, if that is not `table.id`.
    """
    ids = table.id if ids is None else ids
    rows = select(table).filter_by(workspace=context.workspace, **filters)
    if query.cursor:
        rows = rows.where(ids < query.cursor)
    with context.database.read() as session:
        found = session.scalars(rows.order_by(ids.desc()).limit(query.limit + 1)).all()
    items = found[: query.limit]
    return {"items": items, "next_cursor": items[-1].id if len(found) > len(items) else None}
