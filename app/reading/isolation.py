"""Runs a read in a process of its own, with bounded memory and time.

Only the service's own objects are pickled between the two processes; the file stays plain bytes.
"""

import logging
import os
import pickle
import re
import subprocess
import sys
import warnings
from collections.abc import Callable
from contextlib import suppress

from app.memory import Allowance, NeedsMemory, allowance, require
from app.reading.context import ReadContext
from app.reading.upload import Upload
from app.series import ReadError, TooLarge
from app.series.errors import out_of_memory

logger = logging.getLogger(__name__)

Read = Callable[[str, bytes, ReadContext], Upload]

_BASE_SECONDS = 30
_SECONDS_PER_MEGABYTE = 3
_BASE_MEMORY = 2**30
_BYTES_PER_FIELD = 32
# What the request sets aside for the process itself, and at first for the read.
_PROCESS_BYTES, _FIRST_BYTES, _FIRST_BYTES_PER_BYTE = 2**27, 2**25, 24
_THREADS = {"OPENBLAS_NUM_THREADS": "1", "POLARS_MAX_THREADS": "2"}
# SIGKILL is how the kernel frees memory, and SIGXCPU how it enforces the limit on processor time.
_KILLED, _OUT_OF_TIME = -9, -24
# What Python, Rust, C++ and the C library say when an allocation fails.
_NO_MEMORY = re.compile(r"MemoryError|memory allocation of|bad_alloc|[Cc]annot allocate memory")


def isolated(read: Read, module: str, data: bytes, context: ReadContext) -> Upload:
    """What `read` returns or raises. If its process dies instead, the file is refused."""
    # The child cannot ask for more memory as it goes, so it starts again with what it lacked.
    room = _FIRST_BYTES + _FIRST_BYTES_PER_BYTE * len(data)
    while True:
        require("process", _PROCESS_BYTES + room)
        try:
            return _run(read, module, data, context, room)
        except NeedsMemory as shortage:
            room = 2 * shortage.size


def _run(read: Read, module: str, data: bytes, context: ReadContext, room: int) -> Upload:
    seconds = _BASE_SECONDS + _SECONDS_PER_MEGABYTE * (len(data) >> 20)
    command = [sys.executable, "-P", "-c", f"import {__name__} as child; child.serve()"]
    with suppress(subprocess.TimeoutExpired):
        child = subprocess.run(
            command,
            input=pickle.dumps((read, module, data, context, seconds, room)),
            capture_output=True,
            env=os.environ | _THREADS | {"PYTHONPATH": os.pathsep.join(sys.path)},
            # The child limits its own processor time, which a busy machine does not use up.
            timeout=10 * seconds,
        )
        if child.returncode == 0:
            outcome: Upload | Exception = pickle.loads(child.stdout)
            if isinstance(outcome, Exception):
                raise outcome
            return outcome
        last_words = child.stderr[-2000:].decode(errors="replace")
        logger.warning("Reading %s ended with status %d: %s", module, child.returncode, last_words)
        if child.returncode == _KILLED or _NO_MEMORY.search(last_words):
            raise out_of_memory()
        if child.returncode != _OUT_OF_TIME:
            raise ReadError(
                "The file is damaged: its reader crashed. Save it again, or save it as CSV."
            )
    raise TooLarge(
        f"Reading the file takes longer than the limit of {seconds} seconds. Save it again, or "
        "save it as CSV."
    )


def serve() -> None:
    """The child's side."""
    # Whatever a library prints must not end up in the answer.
    answer = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    warnings.simplefilter("ignore")
    read, module, data, context, seconds, room = pickle.load(sys.stdin.buffer)
    allowance.set(Allowance(lambda size: size <= room))
    limits = context.limits
    _confine(_BASE_MEMORY + 2 * limits.max_bytes + _BYTES_PER_FIELD * limits.max_fields, seconds)
    try:
        outcome = read(module, data, context)
    except (ReadError, NeedsMemory) as error:
        outcome = error
    with answer:
        pickle.dump(outcome, answer, pickle.HIGHEST_PROTOCOL)
    # A library that met a damaged file may crash as it shuts down.
    os._exit(0)


def _confine(memory: int, seconds: int) -> None:
    if sys.platform == "win32":
        return
    import resource

    wanted = {resource.RLIMIT_DATA: memory, resource.RLIMIT_CPU: seconds, resource.RLIMIT_CORE: 0}
    for kind, most in wanted.items():
        # This fails where the service itself runs under a lower limit, which then holds.
        with suppress(ValueError, OSError):
            # At the hard limit on time the signal would be SIGKILL, which is taken for memory.
            resource.setrlimit(kind, (most, most + (kind == resource.RLIMIT_CPU)))
