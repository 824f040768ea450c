"""The `kroncast` command.

Each command imports what it needs: every spawned process loads this module again.
"""

from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer
from pydantic import ValidationError

from app.logs import configure_logging
from app.settings import Settings

if TYPE_CHECKING:
    from app.server import Server

main = typer.Typer(
    help="Forecasts matrix time series. Settings come from KRONCAST_* variables.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)

_LOOPBACK = "127.0.0.1"

Port = Annotated[int, typer.Option(min=0, max=65535, help="The port; 0 takes any free one.")]


@main.command()
def serve(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = _LOOPBACK,
    port: Port = 8000,
    workers: Annotated[int, typer.Option(min=0, help="How many jobs run at once.")] = 1,
) -> None:
    """Migrate the database, then run the API and its workers."""
    _server(host, port, workers).run()


@main.command()
def worker() -> None:
    """Run one worker, without the API."""
    from app.jobs.worker import work

    work(_prepare())


@main.command()
def migrate() -> None:
    """Bring the database up to date."""
    _prepare()
    typer.echo("The database is up to date.")


@main.command()
def demo(
    file: Annotated[
        Path | None,
        typer.Argument(exists=True, dir_okay=False, help="Your data; by default a simulated grid."),
    ] = None,
    port: Port = 8000,
    exit_after: Annotated[bool, typer.Option("--exit", help="Stop after the forecast.")] = False,
) -> None:
    """Start the service, fit a series, print a forecast, and keep serving."""
    from app.demo import run_demo

    if failure := run_demo(_server(_LOOPBACK, port, workers=1), file, keep_serving=not exit_after):
        _fail(failure)


def _prepare() -> Settings:
    """Reads the settings, sets up logging and migrates the database."""
    from sqlalchemy.exc import DatabaseError

    from app.storage import migrate as migration
    from app.storage.database import Database

    try:
        settings = Settings()
    except ValidationError as error:
        _fail(
            "\n".join(f"KRONCAST_{e['loc'][0]}".upper() + f": {e['msg']}" for e in error.errors())
        )
    configure_logging(settings)
    try:
        with closing(Database(settings.database_url)) as database:
            migration.migrate(database)
    except DatabaseError as error:
        _fail(f"Cannot use the database that KRONCAST_DATABASE_URL names: {error.orig}")
    return settings


def _server(host: str, port: int, workers: int) -> "Server":
    from app.server import Server
    from app.web.access import is_loopback

    settings = _prepare()
    if not (is_loopback(host) or settings.may_leave_loopback):
        _fail(
            f"Without API keys, anyone who can reach {host or 'this machine'} could read and "
            "delete everything. Set KRONCAST_API_KEYS=workspace:key, or set "
            "KRONCAST_ALLOW_ANONYMOUS=true if something else guards the way in."
        )
    try:
        return Server(settings, host, port, workers)
    except OSError as error:
        _fail(f"Cannot listen on {host}, port {port}: {error.strerror}. Try another --port.")


def _fail(message: str) -> NoReturn:
    typer.echo(message, err=True)
    raise typer.Exit(1)
