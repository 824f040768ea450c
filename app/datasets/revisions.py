"""The log of a dataset's revisions, and the purging of those that are no longer needed."""

from datetime import datetime

from sqlalchemy import ColumnElement, delete, exists, func, select, update
from sqlalchemy.orm import Session

from app.datasets.tables import Chunk, Dataset, Revision
from app.storage.base import now


def record(session: Session, dataset: Dataset, revised_from: int | None) -> None:
    """Makes the locked row, as it stands now, the dataset's next revision."""
    previous = (Revision.dataset_id == dataset.id, Revision.number == dataset.revision)
    session.execute(update(Revision).where(*previous).values(replaced_at=now()))
    dataset.revision += 1
    session.add(
        Revision(
            dataset_id=dataset.id,
            number=dataset.revision,
            first_step=dataset.first_step,
            first_tick=dataset.first_tick,
            steps=dataset.steps,
            row_count=len(dataset.rows),
            column_count=len(dataset.columns),
            covariates=dataset.stored_covariates,
            revised_from=revised_from,
        )
    )


def revised_from(session: Session, dataset_id: str, after: int, until: int) -> int | None:
    """The first stored step that was changed or removed between two revisions, if any was."""
    return session.scalar(
        select(func.min(Revision.revised_from)).where(
            Revision.dataset_id == dataset_id, Revision.number > after, Revision.number <= until
        )
    )


def purge_revisions(
    session: Session, before: datetime, most: int, needed: ColumnElement[bool]
) -> int:
    """Gives up the values of up to `most` revisions that were replaced `before`. Returns how many.

    A revision for which `needed` holds is kept. Only the latest one can come to be needed.
    """
    expired = select(Revision).where(~Revision.purged, Revision.replaced_at < before, ~needed)
    # The datasets are locked too, so that two workers do not each keep a chunk for the other.
    found = expired.join(Dataset).limit(most).with_for_update(skip_locked=True)
    revisions = session.scalars(found).all()
    for revision in revisions:
        revision.purged = True
    session.flush()
    readers = exists().where(
        Revision.dataset_id == Chunk.dataset_id,
        Revision.number >= Chunk.revision,
        Revision.number < Chunk.replaced_in,
        ~Revision.purged,
    )
    for dataset_id in {revision.dataset_id for revision in revisions}:
        replaced = (Chunk.dataset_id == dataset_id, Chunk.replaced_in.is_not(None))
        session.execute(delete(Chunk).where(*replaced, ~readers))
    return len(revisions)
