"""The covariates of datasets, whose values are further arrays in `dataset_chunks`."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    for table in ("datasets", "dataset_revisions"):
        op.add_column(table, sa.Column("covariates", sa.JSON, nullable=False, server_default="[]"))
