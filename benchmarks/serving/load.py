"""A load generator for loopback, far cheaper per request than any server in Python."""

import re
import selectors
import socket
import time
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import cycle, islice

import numpy as np
import psutil

CONNECTIONS = 8

_MOST_REQUESTS = 100_000
_PATIENCE_SECONDS = 30
_LENGTH = re.compile(rb"content-length: (\d+)")


@dataclass(frozen=True)
class Target:
    """A server on 127.0.0.1."""

    port: int
    pid: int


@dataclass(frozen=True)
class Run:
    rate: float
    """Requests a second."""
    p99: float
    """Seconds."""
    cpu: float
    """The server's processor seconds for a request."""


@dataclass
class _Exchange:
    sent_at: float
    missing: int | None = None
    head: bytes = b""

    def is_done_with(self, data: bytes) -> bool:
        if not data:
            raise ConnectionError("The server closed a connection.")
        if self.missing is None:
            self.head += data
            head, ended, data = self.head.partition(b"\r\n\r\n")
            if not ended:
                return False
            if not head.startswith(b"HTTP/1.1 200") or not (length := _LENGTH.search(head)):
                raise ConnectionError(f"A request failed: {self.head[:500]!r}")
            self.missing = int(length[1])
        self.missing -= len(data)
        return self.missing == 0


def request(path: str, key: str, body: bytes | None = None) -> bytes:
    """A GET, or a POST of JSON."""
    head = f"{path} HTTP/1.1\r\nHost: 127.0.0.1\r\nAuthorization: Bearer {key}\r\n"
    if body is None:
        return f"GET {head}\r\n".encode()
    head += f"Content-Type: application/json\r\nContent-Length: {len(body)}\r\n"
    return f"POST {head}\r\n".encode() + body


def run(target: Target, requests: Sequence[bytes], seconds: float) -> Run:
    """Each connection sends the next of `requests` as soon as its last one is answered."""
    server, waits = psutil.Process(target.pid), []
    coming = islice(cycle(requests), _MOST_REQUESTS)
    with ExitStack() as stack, selectors.DefaultSelector() as selector:
        links = [
            stack.enter_context(socket.create_connection(("127.0.0.1", target.port)))
            for _ in range(CONNECTIONS)
        ]
        exchanges: dict[socket.socket, _Exchange] = {}
        used, began = sum(server.cpu_times()[:2]), time.perf_counter()

        def send(link: socket.socket) -> None:
            now = time.perf_counter()
            if now < began + seconds and (data := next(coming, None)):
                exchanges[link] = _Exchange(now)
                link.sendall(data)

        for link in links:
            selector.register(link, selectors.EVENT_READ, link)
            send(link)
        while exchanges:
            if not (ready := selector.select(_PATIENCE_SECONDS)):
                raise TimeoutError("The server has stopped answering.")
            for key, _ in ready:
                if exchanges[key.data].is_done_with(key.data.recv(2**16)):
                    waits.append(time.perf_counter() - exchanges.pop(key.data).sent_at)
                    send(key.data)
        elapsed, used = time.perf_counter() - began, sum(server.cpu_times()[:2]) - used
    return Run(len(waits) / elapsed, float(np.percentile(waits, 99)), used / len(waits))
