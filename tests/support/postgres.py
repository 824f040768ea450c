"""A throwaway PostgreSQL cluster on a free loopback port."""

import os
import shutil
import socket
import subprocess
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import psutil
import psycopg

from tests.support.processes import frozen


def programs() -> Path | None:
    """The folder of PostgreSQL's server programs, or None. Debian keeps it off the PATH."""
    on_path = shutil.which("initdb")
    found = [Path(on_path)] if on_path else sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    return found[-1].resolve().parent if found else None


def absence() -> str | None:
    return None if programs() else "PostgreSQL is not installed, so only SQLite is tested"


class Cluster:
    def __init__(self, *, durable: bool = False) -> None:
        """Unless it is `durable`, a commit does not wait for the disk."""
        self._fsync = "on" if durable else "off"
        # PostgreSQL refuses to run as root, and nobody else may enter root's pytest folders.
        self._user = "nobody" if os.geteuid() == 0 else None
        self._folder = Path(tempfile.mkdtemp(prefix="kroncast-postgres-"))
        if self._user:
            shutil.chown(self._folder, self._user)
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        self._run("initdb", "-U", "kroncast", "-A", "trust", "-E", "UTF8", "--no-locale", "-N")
        self.start()

    def start(self) -> None:
        options = f"-p {self.port} -h 127.0.0.1 -k '' -c fsync={self._fsync} -c shared_buffers=16MB"
        self._run("pg_ctl", "start", "-w", "-t", "120", "-l", "log", "-o", options)

    def stop(self) -> None:
        self._run("pg_ctl", "stop", "-w", "-t", "120", "-m", "fast")

    def process(self) -> psutil.Process:
        return psutil.Process(
            int((self._folder / "data" / "postmaster.pid").read_text().split()[0])
        )

    @contextmanager
    def frozen(self) -> Iterator[None]:
        """The server's port stays open and its connections stay up, but nothing answers."""
        server = self.process()
        with frozen([server]), frozen(server.children()):
            yield

    def close(self) -> None:
        if (self._folder / "data" / "postmaster.pid").exists():
            self._run("pg_ctl", "stop", "-w", "-m", "immediate")
        shutil.rmtree(self._folder)

    def new_database(self) -> str:
        """The URL of a new, empty database."""
        name = f"test_{uuid.uuid4().hex}"
        with psycopg.connect(self._url("postgres"), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return self._url(name)

    def _url(self, name: str) -> str:
        return f"postgresql://kroncast@127.0.0.1:{self.port}/{name}"

    def _run(self, program: str, *arguments: str) -> None:
        folder = programs()
        assert folder, absence()
        done = subprocess.run(
            [folder / program, "-D", "data", *arguments],
            cwd=self._folder,
            user=self._user,
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stdout + done.stderr
