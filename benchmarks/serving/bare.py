"""The yardstick: a FastAPI route that returns given bytes, with no key, log or database."""

import multiprocessing
import socket
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn
from fastapi import FastAPI, Response

from benchmarks.serving.load import Target


@contextmanager
def bare_server(body: bytes) -> Iterator[Target]:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        process = multiprocessing.get_context("spawn").Process(target=_serve, args=(listener, body))
        process.start()
        assert process.pid
        try:
            yield Target(listener.getsockname()[1], process.pid)
        finally:
            process.kill()
            process.join()


def _serve(listener: socket.socket, body: bytes) -> None:
    app = FastAPI(openapi_url=None)

    @app.get("/")
    async def reply() -> Response:
        return Response(body, media_type="application/json")

    uvicorn.Server(uvicorn.Config(app, access_log=False, log_level="error")).run([listener])
