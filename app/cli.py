"""The `kroncast` command.

Each command imports what it needs: every spawned process loads this module again.
"""

import os
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer
from pydantic import ValidationError

from app.logs import Log, configure_logging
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


@main.callback()
def _start() -> None:
    # Fits share out their own threads, and idle BLAS threads would spin on the others' cores.
    for library in ("OPENBLAS", "OMP", "MKL"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")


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
    from app.worker.pool import new_worker_id, work

    settings = _settings()
    _migrate(settings)
    work(settings, new_worker_id())


@main.command()
def migrate() -> None:
    """Bring the database up to date."""
    _migrate(_settings())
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

    # The demo speaks for itself.
    os.environ.setdefault("KRONCAST_LOG_LEVEL", "warning")
    os.environ.setdefault("KRONCAST_LOG_FORMAT", "text")

    if failure := run_demo(_server(_LOOPBACK, port, workers=1), file, keep_serving=not exit_after):
        _fail(failure)


def _settings() -> Settings:
    """Reads the settings and sets up logging."""
    try:
        settings = Settings()
    except ValidationError as error:
        _fail(
            "\n".join(f"KRONCAST_{e['loc'][0]}".upper() + f": {e['msg']}" for e in error.errors())
        )
    configure_logging(settings)
    return settings


def _migrate(settings: Settings) -> None:
    from sqlalchemy.exc import DatabaseError

    from app import migrate as migration
    from app.storage.database import Database, reason

    try:
        with closing(Database(settings.database_url)) as database:
            migration.migrate(database)
    except (DatabaseError, migration.UnknownSchema) as error:
        why = Log(settings).hide(reason(error))
        _fail(f"Cannot use the database that KRONCAST_DATABASE_URL names: {why}")


def _server(host: str, port: int, workers: int) -> "Server":
    from app.http.access import is_loopback
    from app.server import Server

    settings = _settings()
    if not (is_loopback(host) or settings.may_leave_loopback):
        _fail(
            f"Without API keys, anyone who can reach {host or 'this machine'} could read and "
            "delete everything. Set KRONCAST_API_KEYS=workspace:key, or set "
            "KRONCAST_ALLOW_ANONYMOUS=true if something else controls access."
        )
    try:
        server = Server(settings, host, port, workers)
    except OSError as error:
        _fail(f"Cannot listen on {host}, port {port}: {error.strerror}. Try another --port.")
    _migrate(settings)
    return server


def _fail(message: str) -> NoReturn:
    typer.echo(message, err=True)
    raise typer.Exit(1)
