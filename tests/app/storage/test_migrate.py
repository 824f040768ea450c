from alembic import command

from app.storage.migrate import alembic_config
from tests.support.databases import connect
from tests.support.processes import Kroncast


def test_processes_that_start_together_build_the_schema_that_the_tables_describe(database_url):
    with (
        Kroncast("migrate", database_url=database_url) as first,
        Kroncast("migrate", database_url=database_url) as second,
    ):
        assert (first.wait(), second.wait()) == (0, 0)
    with connect(database_url) as database, database.write() as session:
        command.check(alembic_config(session.connection()))
