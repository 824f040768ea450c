"""What passes between a worker and its child."""

from dataclasses import dataclass
from multiprocessing.connection import Connection
from typing import Any

import numpy as np

from core.common import Array

_PIECE_BYTES = 2**20


@dataclass(frozen=True)
class JobRequest:
    """A job, or a part of one, to compute. Its series follows it down the pipe."""

    job_id: str
    kind: str
    spec: dict[str, Any]
    threads: int
    part: int = 0
    parts: int = 1


@dataclass(frozen=True)
class MergeRequest:
    """The results of all the parts of a job."""

    job_id: str
    kind: str
    parts: list[bytes]


@dataclass(frozen=True)
class ProgressUpdate:
    """How far the job has come."""

    stage: str
    fraction: float


@dataclass(frozen=True)
class Failure:
    """The job cannot succeed, and running it again would not help."""

    reason: str


def send_array(pipe: Connection, values: Array) -> None:
    """In pieces, because a pickle would hold two more copies at each end."""
    pipe.send(values.shape)
    data = values.data.cast("B")
    for start in range(0, len(data), _PIECE_BYTES):
        pipe.send_bytes(data[start : start + _PIECE_BYTES])


def receive_array(pipe: Connection) -> Array:
    values: Array = np.empty(pipe.recv())
    data = values.data.cast("B")
    for start in range(0, len(data), _PIECE_BYTES):
        pipe.recv_bytes_into(data, start)
    return values
