"""Datasets, jobs and their results."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

MOMENT = sa.DateTime(timezone=True)


def upgrade() -> None:
    _create_datasets()
    _create_jobs()
    _create_results()
    op.create_table(
        "idempotency_keys",
        sa.Column("workspace", sa.Text, primary_key=True),
        sa.Column("key", sa.Text, primary_key=True),
        _required("fingerprint", sa.Text),
        _required("resource_id", sa.Text),
        _required("created_at", MOMENT),
    )
    op.create_index("ix_idempotency_keys_created_at", "idempotency_keys", ["created_at"])


def _required(name: str, *details: Any) -> sa.Column[Any]:
    return sa.Column(name, *details, nullable=False)


def _owned_by(table: str) -> sa.ForeignKey:
    return sa.ForeignKey(f"{table}.id", ondelete="CASCADE")


def _resource() -> list[sa.Column[Any]]:
    return [
        sa.Column("id", sa.Text, primary_key=True),
        _required("workspace", sa.Text),
        _required("created_at", MOMENT),
        _required("warnings", sa.JSON),
    ]


def _create_datasets() -> None:
    op.create_table(
        "datasets",
        *_resource(),
        sa.Column("name", sa.Text),
        _required("steps", sa.BigInteger),
        _required("missing", sa.BigInteger),
        _required("time_kind", sa.Text),
        sa.Column("frequency", sa.Text),
        _required("first_tick", sa.BigInteger),
        _required("last_tick", sa.BigInteger),
        _required("reading", sa.JSON),
        _required("row_labels", sa.JSON),
        _required("column_labels", sa.JSON),
    )
    op.create_index("ix_datasets_workspace_id", "datasets", ["workspace", "id"])
    op.create_table(
        "dataset_chunks",
        sa.Column("dataset_id", sa.Text, _owned_by("datasets"), primary_key=True),
        sa.Column("start", sa.BigInteger, primary_key=True),
        _required("ticks", sa.LargeBinary),
        _required("observations", sa.LargeBinary),
    )


def _create_jobs() -> None:
    op.create_table(
        "jobs",
        *_resource(),
        _required("kind", sa.Text),
        _required("dataset_id", sa.Text, _owned_by("datasets")),
        _required("steps", sa.BigInteger),
        _required("spec", sa.JSON),
        _required("status", sa.Text),
        _required("stage", sa.Text),
        _required("fraction", sa.Double),
        sa.Column("error", sa.Text),
        _required("attempts", sa.Integer),
        sa.Column("worker_id", sa.Text),
        sa.Column("started_at", MOMENT),
        sa.Column("finished_at", MOMENT),
    )
    op.create_index("ix_jobs_workspace_kind_id", "jobs", ["workspace", "kind", "id"])
    op.create_index("ix_jobs_status_workspace", "jobs", ["status", "workspace"])
    op.create_index("ix_jobs_dataset_id", "jobs", ["dataset_id"])
    op.create_table(
        "heartbeats",
        sa.Column("worker_id", sa.Text, primary_key=True),
        _required("cores", sa.Text),
        _required("seen_at", MOMENT),
    )
    op.create_table(
        "job_durations",
        sa.Column("kind", sa.Text, primary_key=True),
        sa.Column("method", sa.Text, primary_key=True),
        sa.Column("status", sa.Text, primary_key=True),
        sa.Column("bound", sa.Double, primary_key=True),
        _required("jobs", sa.BigInteger),
        _required("seconds", sa.Double),
    )


def _create_results() -> None:
    op.create_table(
        "models",
        sa.Column("id", sa.Text, _owned_by("jobs"), primary_key=True),
        sa.Column("bandwidth_a", sa.Integer),
        sa.Column("bandwidth_b", sa.Integer),
        sa.Column("lambda_a", sa.Double),
        sa.Column("lambda_b", sa.Double),
        sa.Column("sparsity_a", sa.Double),
        sa.Column("sparsity_b", sa.Double),
        sa.Column("iterations", sa.Integer),
        sa.Column("converged", sa.Boolean),
        sa.Column("spectral_radius", sa.Double),
        sa.Column("stable", sa.Boolean),
        sa.Column("fit_seconds", sa.Double),
        sa.Column("structure", sa.JSON),
        sa.Column("diagnostics", sa.JSON),
        sa.Column("arrays", sa.LargeBinary),
    )
    op.create_table(
        "backtests",
        sa.Column("id", sa.Text, _owned_by("jobs"), primary_key=True),
        sa.Column("result", sa.JSON),
    )
