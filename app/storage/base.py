"""The base of all tables, and the columns that every resource has."""

import re
import secrets
import time
from datetime import UTC, datetime
from typing import Any, ClassVar, TypeVar

from sqlalchemy import JSON, DateTime, Dialect, Double, MetaData, Text, TypeDecorator, select
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.orm import DeclarativeBase, Mapped, Session, mapped_column

from app.errors import NotFound

ID_PATTERN = r"^[a-z]+_[0-9a-f]{26}$"


def now() -> datetime:
    return datetime.now(UTC)


class UtcDateTime(TypeDecorator[datetime]):
    """A moment, read back in UTC from either database."""

    impl = DateTime(timezone=True)
    cache_ok = True

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        if value is None:
            return None
        return value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC)


class Base(DeclarativeBase):
    # Later migrations can only alter constraints whose names they know.
    metadata = MetaData(
        naming_convention={
            "pk": "pk_%(table_name)s",
            "fk": "fk_%(table_name)s_%(column_0_name)s",
            "ix": "ix_%(table_name)s_%(column_0_N_name)s",
            "uq": "uq_%(table_name)s_%(column_0_N_name)s",
            "ck": "ck_%(table_name)s_%(constraint_name)s",
        }
    )
    type_annotation_map: ClassVar[dict[Any, Any]] = {
        str: Text,
        float: Double,
        datetime: UtcDateTime,
        dict[str, Any]: JSON(none_as_null=True),
        list[str]: JSON,
        list[dict[str, str]]: JSON,
    }


class Resource(Base):
    """A row that belongs to one workspace, and that no other workspace can see."""

    __abstract__ = True
    noun: ClassVar[str]

    id: Mapped[str] = mapped_column(primary_key=True, sort_order=-1)
    workspace: Mapped[str] = mapped_column(sort_order=-1)
    warnings: Mapped[list[dict[str, str]]] = mapped_column(default=list)
    created_at: Mapped[datetime] = mapped_column(default=now)

    @classmethod
    def new_id(cls) -> str:
        """Ids sort by age, which lets one serve as a list's cursor."""
        return f"{cls.noun}_{time.time_ns() // 1000:014x}{secrets.token_hex(6)}"

    @classmethod
    def not_found(cls, resource_id: str) -> NotFound:
        return NotFound(
            f"There is no {cls.noun} with the id {resource_id[:80]!r}. "
            f"GET /v1/{cls.noun}s lists those that exist."
        )


R = TypeVar("R", bound=Resource)


def is_sqlite(session: Session) -> bool:
    return session.get_bind().dialect.name == "sqlite"


def upsert(session: Session, table: type[Base]) -> sqlite.Insert | postgresql.Insert:
    """An insert that can be told what to do on a conflict."""
    return sqlite.insert(table) if is_sqlite(session) else postgresql.insert(table)


def is_id(text: str) -> bool:
    """Other text names nothing, and some of it PostgreSQL would refuse to compare."""
    return re.fullmatch(ID_PATTERN, text) is not None


def find(
    session: Session, table: type[R], workspace: str, resource_id: str, *, lock: bool = False
) -> R:
    """The workspace's resource. With `lock`, nobody else changes it until the transaction ends."""
    query = select(table).where(table.id == resource_id, table.workspace == workspace)
    if lock:
        query = query.with_for_update()
    found: R | None = session.scalar(query) if is_id(resource_id) else None
    if found is None:
        raise table.not_found(resource_id)
    return found
