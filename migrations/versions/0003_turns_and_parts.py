"""Workspaces' turns in the queue, and the parts of jobs that several workers share."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.drop_index("ix_jobs_status_workspace", "jobs")
    op.create_index("ix_jobs_status_workspace_id", "jobs", ["status", "workspace", "id"])
    rounds = op.create_table(
        "queue_rounds",
        sa.Column("workspace", sa.Text, primary_key=True),
        sa.Column("number", sa.BigInteger, nullable=False),
    )
    op.bulk_insert(rounds, [{"workspace": "", "number": 0}])
    owner = sa.ForeignKey("jobs.id", ondelete="CASCADE")
    op.create_table(
        "job_parts",
        sa.Column("job_id", sa.Text, owner, primary_key=True),
        sa.Column("number", sa.Integer, primary_key=True),
        sa.Column("total", sa.Integer, nullable=False),
        sa.Column("status", sa.Text, nullable=False),
        sa.Column("fraction", sa.Double, nullable=False),
        sa.Column("attempts", sa.Integer, nullable=False),
        sa.Column("worker_id", sa.Text),
        sa.Column("seconds", sa.Double, nullable=False),
        sa.Column("result", sa.LargeBinary),
    )
