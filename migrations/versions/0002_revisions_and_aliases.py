"""Revisions of datasets, aliases of models, and the indexes of filtered lists.

What a database holds already becomes revision 1 of each dataset.
"""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

_JOB_INDEXES = (
    ("workspace", "kind", "status", "id"),
    ("dataset_id", "kind", "id"),
    ("dataset_id", "kind", "status", "id"),
    ("workspace", "alias", "id"),
    ("workspace", "alias", "status", "id"),
    ("dataset_id", "alias"),
)


def upgrade() -> None:
    _extend_datasets()
    _create_revisions()
    _version_chunks()
    _extend_jobs()
    op.add_column("idempotency_keys", sa.Column("outcome", sa.JSON))


def _number(name: str, default: int) -> sa.Column[int]:
    return sa.Column(name, sa.BigInteger, nullable=False, server_default=str(default))


def _extend_datasets() -> None:
    op.add_column("datasets", _number("revision", 1))
    op.add_column("datasets", _number("first_step", 0))
    op.add_column("datasets", _number("chunk_steps", 1))
    op.add_column(
        "datasets", sa.Column("reading_options", sa.JSON, nullable=False, server_default="{}")
    )
    # A chunk has held as many steps as fit in 8,192 values, and at least one.
    cells = "json_array_length(row_labels) * json_array_length(column_labels)"
    op.execute(f"UPDATE datasets SET chunk_steps = 8192 / ({cells}) WHERE {cells} <= 8192")


def _create_revisions() -> None:
    owner = sa.ForeignKey("datasets.id", ondelete="CASCADE")
    sizes = ("first_step", "first_tick", "steps", "row_count", "column_count")
    op.create_table(
        "dataset_revisions",
        sa.Column("dataset_id", sa.Text, owner, primary_key=True),
        sa.Column("number", sa.BigInteger, primary_key=True),
        *(sa.Column(name, sa.BigInteger, nullable=False) for name in sizes),
        sa.Column("revised_from", sa.BigInteger),
        sa.Column("replaced_at", sa.DateTime(timezone=True)),
        sa.Column("purged", sa.Boolean, nullable=False),
    )
    op.create_index(
        "ix_dataset_revisions_purged_replaced_at", "dataset_revisions", ["purged", "replaced_at"]
    )
    op.execute(
        f"INSERT INTO dataset_revisions (dataset_id, number, {', '.join(sizes)}, purged) "
        "SELECT id, 1, 0, first_tick, steps, json_array_length(row_labels), "
        "json_array_length(column_labels), FALSE FROM datasets"
    )


def _version_chunks() -> None:
    columns = (
        sa.Column("name", sa.Text, nullable=False, server_default=""),
        _number("revision", 1),
        sa.Column("replaced_in", sa.BigInteger),
    )
    # SQLite reaches a column only through those before it, so the arrays stay last.
    place = "ticks" if op.get_bind().dialect.name == "sqlite" else None
    with op.batch_alter_table("dataset_chunks") as table:
        table.drop_constraint("pk_dataset_chunks", type_="primary")
        for column in columns:
            table.add_column(column, insert_before=place)
        table.alter_column("ticks", existing_type=sa.LargeBinary, nullable=True)
        table.create_primary_key("pk_dataset_chunks", ["dataset_id", "name", "start", "revision"])
    op.create_index(
        "ix_dataset_chunks_dataset_id_replaced_in", "dataset_chunks", ["dataset_id", "replaced_in"]
    )


def _extend_jobs() -> None:
    op.add_column("jobs", _number("dataset_revision", 1))
    for side in ("row", "column"):
        op.add_column("jobs", _number(f"{side}_count", 0))
        op.execute(
            f"UPDATE jobs SET {side}_count = "
            f"(SELECT {side}_count FROM dataset_revisions r WHERE r.dataset_id = jobs.dataset_id)"
        )
    op.add_column("jobs", sa.Column("alias", sa.Text))
    op.add_column(
        "models", sa.Column("automatic", sa.Boolean, nullable=False, server_default=sa.false())
    )
    op.drop_index("ix_jobs_dataset_id", "jobs")
    for columns in _JOB_INDEXES:
        op.create_index(f"ix_jobs_{'_'.join(columns)}", "jobs", list(columns))
