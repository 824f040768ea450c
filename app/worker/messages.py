"""What passes between a worker and its child."""

from dataclasses import dataclass
from multiprocessing.connection import Connection
from typing import Any

import numpy as np

from app.jobs.task import Inputs
from core import Covariate
from core.common import Array

_PIECE_BYTES = 2**20


@dataclass(frozen=True)
class JobRequest:
    """A job, or a part of one, to compute. Its inputs follow it down the pipe."""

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


def send_inputs(pipe: Connection, inputs: Inputs) -> None:
    categories = {name: each.categories for name, each in inputs.covariates.items()}
    pipe.send((categories, inputs.timeline, inputs.reading_options))
    for array in (inputs.values, *(each.values for each in inputs.covariates.values())):
        _send_array(pipe, array)


def receive_inputs(pipe: Connection) -> Inputs:
    categories, timeline, reading_options = pipe.recv()
    values = _receive_array(pipe)
    covariates = {name: Covariate(_receive_array(pipe), own) for name, own in categories.items()}
    return Inputs(values, covariates, timeline, reading_options)


def _send_array(pipe: Connection, values: Array) -> None:
    """In pieces, because a pickle would hold two more copies at each end."""
    pipe.send(values.shape)
    data = values.data.cast("B")
    for start in range(0, len(data), _PIECE_BYTES):
        pipe.send_bytes(data[start : start + _PIECE_BYTES])


def _receive_array(pipe: Connection) -> Array:
    values: Array = np.empty(pipe.recv())
    data = values.data.cast("B")
    for start in range(0, len(data), _PIECE_BYTES):
        pipe.recv_bytes_into(data, start)
    return values
