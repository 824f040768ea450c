"""The task of each kind of job, and the loop in which a worker's child runs them."""

import logging
import threading
import time
from collections.abc import Callable
from functools import partial
from multiprocessing.connection import Connection

import core
from app.backtests.task import merge_parts, run_backtest, run_part
from app.jobs.task import DividedTask, Inputs, Task, TaskResult
from app.logs import log_fields
from app.models.task import fit_model
from app.worker.messages import Failure, JobRequest, MergeRequest, ProgressUpdate, receive_inputs
from core.common import Progress

TASKS: dict[str, Task] = {"model": fit_model, "backtest": run_backtest}
DIVIDED_TASKS = {"backtest": DividedTask(run_part, merge_parts)}

_REPORT_SECONDS = 0.1
# PostgreSQL sends bytes as hexadecimal text, in messages of at most 1 GB.
_LARGEST_RESULT_BYTES = 500 * 10**6

logger = logging.getLogger(__name__)


def warm_up() -> None:
    """Loads all that a job needs. On a new installation this compiles the kernels."""
    core.warm_up()
    _ = core.fit, core.backtest


def serve(pipe: Connection) -> None:
    """Reports that it is ready, then answers each request with progress updates and a result."""
    pipe.send(ProgressUpdate("ready", 0.0))
    while True:
        request = pipe.recv()
        log_fields.set({"job_id": request.job_id})
        if isinstance(request, MergeRequest):
            pipe.send(_attempt(partial(DIVIDED_TASKS[request.kind].merge, request.parts)))
        else:
            pipe.send(_attempt(partial(_compute, request, receive_inputs(pipe), _reporter(pipe))))


def _compute(request: JobRequest, inputs: Inputs, progress: Progress) -> TaskResult:
    with core.threads(request.threads):
        if request.parts == 1:
            return TASKS[request.kind](inputs, request.spec, progress)
        started, task = time.monotonic(), DIVIDED_TASKS[request.kind]
        result = task.run_part(inputs, request.spec, progress, request.part, request.parts)
        return TaskResult({"result": result, "seconds": time.monotonic() - started}, ())


def _attempt(compute: Callable[[], TaskResult]) -> TaskResult | Failure:
    try:
        result = compute()
    except core.InputError as error:
        return Failure(str(error))
    except MemoryError:
        return Failure("The worker ran out of memory. Use fewer time steps, cells or lags.")
    except Exception:
        logger.exception("The computation failed unexpectedly")
        return Failure("The computation failed unexpectedly. The worker's log has the details.")
    size = sum(len(value) for value in result.columns.values() if isinstance(value, bytes))
    if size > _LARGEST_RESULT_BYTES:
        return Failure(
            f"The result takes {size:,} bytes, and at most {_LARGEST_RESULT_BYTES:,} can be "
            "stored. Use fewer cells or lags."
        )
    return result


def _reporter(pipe: Connection) -> Progress:
    """Passes on each new stage, and otherwise a few updates a second, from any thread."""
    lock = threading.Lock()
    latest, due = "", 0.0

    def report(stage: str, fraction: float) -> None:
        nonlocal latest, due
        with lock:
            if stage != latest or time.monotonic() > due:
                latest, due = stage, time.monotonic() + _REPORT_SECONDS
                pipe.send(ProgressUpdate(stage, float(fraction)))

    return report
