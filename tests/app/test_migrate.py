import shutil
from contextlib import ExitStack

import pytest
from alembic import command
from alembic.script import ScriptDirectory
from sqlalchemy import text

from app import migrate as migration
from app.migrate import alembic_config, migrate, revisions
from tests.support.databases import connect, query
from tests.support.processes import Kroncast

LATER_RELEASE = """
import sqlalchemy as sa
from alembic import op

revision, down_revision = "9999", "{head}"

def upgrade():
    with op.batch_alter_table("datasets", recreate="{recreate}") as table:
        table.add_column(sa.Column("note", sa.Text))
    {then}
"""


@pytest.fixture
def later_release(database_url, tmp_path, monkeypatch):
    """A database with a dataset in it, and a way to add a migration that alters that table."""
    with connect(database_url) as database:
        migrate(database)
        with database.write() as session:
            for statement in (
                "INSERT INTO datasets (id, workspace, created_at, warnings, steps, missing,"
                " time_kind, first_tick, last_tick, reading, row_labels, column_labels)"
                " VALUES ('d', 'w', '2024-01-01', '[]', 0, 0, '', 0, 0, '{}', '[]', '[]')",
                "INSERT INTO dataset_chunks (dataset_id, start, observations) VALUES ('d', 0, '')",
            ):
                session.execute(text(statement))
    scripts = shutil.copytree(migration._scripts(), tmp_path / "migrations")

    def upgrade(then=""):
        recreate = "always" if database.is_sqlite else "auto"
        script = LATER_RELEASE.format(head=revisions()[-1], recreate=recreate, then=then)
        (scripts / "versions" / "9999_later.py").write_text(script)
        monkeypatch.setattr(migration, "_scripts", lambda: scripts)
        with connect(database_url) as later:
            migrate(later)

    return upgrade


@pytest.mark.slow
def test_processes_that_start_together_migrate_once_to_what_the_tables_describe(database_url):
    with ExitStack() as stack:
        commands = [
            stack.enter_context(Kroncast("migrate", database_url=database_url)) for _ in range(3)
        ]
        assert [each.wait() for each in commands] == [0, 0, 0]
        assert sum(each.output.count("Migrating the database") for each in commands) == 1
    with connect(database_url) as database, database.write() as session:
        config = alembic_config(session.connection())
        command.check(config)
    known = ScriptDirectory.from_config(config).walk_revisions()
    assert [script.revision for script in known] == revisions()[::-1]


def test_an_upgrade_keeps_the_data_and_the_older_release_then_refuses(database_url, later_release):
    later_release()
    assert query(database_url, "SELECT id, note FROM datasets") == [("d", None)]
    assert query(database_url, "SELECT dataset_id FROM dataset_chunks") == [("d",)]
    with Kroncast("worker", database_url=database_url) as older:
        assert older.wait() == 1
        assert "newer release of Kroncast" in older.output
        assert "Traceback" not in older.output


def test_an_upgrade_that_fails_changes_nothing(database_url, later_release):
    head, before = revisions()[-1], query(database_url, "SELECT * FROM datasets")
    with pytest.raises(ZeroDivisionError):
        later_release(then="1 / 0")
    assert query(database_url, "SELECT * FROM alembic_version") == [(head,)]
    assert query(database_url, "SELECT * FROM datasets") == before
