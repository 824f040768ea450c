"""`Idempotency-Key`: a request that is sent again takes effect once."""

import hashlib
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import delete, select, tuple_, update
from sqlalchemy.orm import Mapped, Session, mapped_column

from app.errors import Invalid
from app.storage.base import Base, now, upsert


class IdempotencyKey(Base):
    __tablename__ = "idempotency_keys"

    workspace: Mapped[str] = mapped_column(primary_key=True)
    key: Mapped[str] = mapped_column(primary_key=True)
    fingerprint: Mapped[str]
    resource_id: Mapped[str]
    outcome: Mapped[dict[str, Any] | None]
    """What the reply said that the resource itself does not show."""
    created_at: Mapped[datetime] = mapped_column(default=now, index=True)


@dataclass(frozen=True)
class IdempotentRequest:
    """A caller's key, if any, and a digest of the request that it came with."""

    workspace: str
    key: str | None
    fingerprint: str

    @classmethod
    def of(cls, workspace: str, key: str | None, *request: str | bytes) -> "IdempotentRequest":
        digest = hashlib.sha256()
        for part in request if key else ():
            digest.update(hashlib.sha256(part.encode() if isinstance(part, str) else part).digest())
        return cls(workspace, key, digest.hexdigest())

    def claim(self, session: Session, resource_id: str) -> str | None:
        """Ties the key to `resource_id`, or returns the id that an earlier request tied it to.

        Call it first in the transaction that does the work: a concurrent duplicate then waits here
        for the result, and a refused request leaves the key free.
        """
        if self.key is None:
            return None
        claim = upsert(session, IdempotencyKey).values(**vars(self), resource_id=resource_id)
        earlier = None
        while earlier is None:  # The key may expire between the two statements.
            if session.scalar(claim.on_conflict_do_nothing().returning(IdempotencyKey.key)):
                return None
            earlier = session.get(IdempotencyKey, (self.workspace, self.key))
        if earlier.fingerprint != self.fingerprint:
            raise Invalid(
                "This Idempotency-Key was already used for a different request. "
                "Give each new request a new key."
            )
        return earlier.resource_id

    def record(self, session: Session, outcome: dict[str, Any]) -> None:
        """Keeps a part of the reply with the claimed key, for `outcome` to give to a repeat."""
        if self.key is not None:
            ours = update(IdempotencyKey).filter_by(workspace=self.workspace, key=self.key)
            session.execute(ours.values(outcome=outcome))

    def outcome(self, session: Session) -> dict[str, Any]:
        earlier = session.get(IdempotencyKey, (self.workspace, self.key))
        return (earlier.outcome if earlier else None) or {}


def purge_keys(session: Session, before: datetime, most: int) -> int:
    """Deletes up to `most` of the keys first used `before`, and returns how many."""
    names = (IdempotencyKey.workspace, IdempotencyKey.key)
    old = select(*names).where(IdempotencyKey.created_at < before).limit(most)
    gone = delete(IdempotencyKey).where(tuple_(*names).in_(old.with_for_update(skip_locked=True)))
    return len(session.scalars(gone.returning(IdempotencyKey.key)).all())
