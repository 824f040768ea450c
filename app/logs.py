"""Logging to standard error, set up once in each process: JSON lines, or text on a terminal."""

import logging
import os
import re
import sys
import time
from collections.abc import Iterable, Mapping
from contextlib import suppress
from contextvars import ContextVar
from datetime import UTC, datetime
from typing import Any
from urllib.parse import unquote

import orjson

from app.settings import Settings

log_fields: ContextVar[Mapping[str, str] | None] = ContextVar("log_fields", default=None)
"""What every line from the current request or job carries, such as its id."""

_EXTRAS = ("job_id", "attempt", "threads")
_NOT_IN_LINE = ("pid", "exception", "method", "path", "route", "status")
_HIDDEN = "***"
_PASSWORDS = re.compile(r"://[^:/]*:(.+)@|[?&](?:ssl)?password=([^&]+)")
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


class Log(logging.Handler):
    """Writes each entry whole, so that the lines of processes that share a stream do not mix."""

    def __init__(self, settings: Settings) -> None:
        super().__init__()
        self._secrets = _pattern(_secrets(settings))
        wanted = settings.log_format
        self._as_text = wanted == "text" or (wanted == "auto" and sys.stderr.isatty())

    def hide(self, text: str) -> str:
        """`text` without API keys and the database's password."""
        return self._secrets.sub(_HIDDEN, text) if self._secrets else text

    def emit(self, record: logging.LogRecord) -> None:
        try:
            fields: dict[str, Any] = {**(log_fields.get() or {}), "pid": os.getpid()}
            fields |= {name: getattr(record, name) for name in _EXTRAS if hasattr(record, name)}
            if record.exc_info:
                fields["exception"] = self._clean(
                    logging.Formatter().formatException(record.exc_info)
                )
            message = self._clean(record.getMessage().strip())
            self.write(record.levelname.lower(), record.name, message, fields)
        except Exception:
            self.handleError(record)

    def write(self, level: str, logger: str, message: str, fields: Mapping[str, Any]) -> None:
        """The way in for requests, which cannot afford a `LogRecord`. The caller hides secrets."""
        if self._as_text:
            line = _text(level, message, fields)
        else:
            entry = {"time": datetime.now(UTC), "level": level, "logger": logger}
            line = orjson.dumps(
                {**entry, "message": message, **fields},
                option=orjson.OPT_APPEND_NEWLINE | orjson.OPT_UTC_Z,
            )
        # A full disk or a closed pipe is no reason to fail a request.
        with suppress(OSError):
            os.write(2, line)

    def _clean(self, text: str) -> str:
        return self.hide(text).encode(errors="backslashreplace").decode()


def configure_logging(settings: Settings) -> None:
    log = Log(settings)
    logging.basicConfig(level=logging.WARNING, handlers=[log], force=True)
    logging.captureWarnings(True)
    for name in ("app", "core"):
        logging.getLogger(name).setLevel(settings.log_level.upper())
    # Finding no handler, DBOS would add one with a format of its own.
    queue_logger = logging.getLogger("dbos")
    queue_logger.handlers, queue_logger.propagate = [log], False


def _text(level: str, message: str, fields: Mapping[str, Any]) -> bytes:
    shown = [f"{name}={value}" for name, value in fields.items() if name not in _NOT_IN_LINE]
    line = " ".join([time.strftime("%H:%M:%S"), level.upper().ljust(7), message, *shown])
    # Users' text must not forge a line, or drive the terminal.
    line = _CONTROL.sub(lambda found: repr(found[0])[1:-1], line)
    return "\n".join([line, *filter(None, [fields.get("exception")]), ""]).encode()


def _secrets(settings: Settings) -> list[str]:
    passwords = [found[1] or found[2] for found in _PASSWORDS.finditer(settings.database_url)]
    keys = [key.secret.get_secret_value() for key in settings.api_keys]
    return [*keys, *passwords, *map(unquote, passwords), os.environ.get("PGPASSWORD", "")]


def _pattern(secrets: Iterable[str]) -> re.Pattern[str] | None:
    longest_first = sorted(set(filter(None, secrets)), key=len, reverse=True)
    return re.compile("|".join(map(re.escape, longest_first))) if longest_first else None
