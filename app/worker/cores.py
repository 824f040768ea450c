"""How many cores a worker may use, and with whom it shares them."""

import math
import os
import socket
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Cores:
    count: int
    name: str
    """The same for all workers that draw on these cores."""

    def share(self, workers: int) -> int:
        """The threads that one worker may run when `workers` of them share these cores."""
        return max(1, self.count // max(1, workers))


def find_cores(root: Path = Path("/")) -> Cores:
    """The cores of this process's affinity, or fewer where a control group sets a quota."""
    if hasattr(os, "sched_getaffinity"):
        allowed = sorted(os.sched_getaffinity(0))
    else:
        allowed = list(range(os.cpu_count() or 1))
    quota, group = min(_quotas(root), default=(math.inf, root))
    if quota < len(allowed):
        return Cores(max(1, int(quota)), f"{socket.gethostname()} {group}")
    # Containers on one machine have host names of their own, but one kernel.
    boot = _read(root / "proc/sys/kernel/random/boot_id") or socket.gethostname()
    return Cores(len(allowed), f"{boot} {sum(1 << core for core in allowed):x}")


def _quotas(root: Path) -> Iterator[tuple[float, Path]]:
    """In cores, for this process's control group and each one above it that has a quota."""
    for line in _read(root / "proc/self/cgroup").splitlines():
        _, controllers, group = line.split(":", 2)
        if not controllers:
            mount, files = "sys/fs/cgroup", ["cpu.max"]
        elif "cpu" in controllers.split(","):
            mount, files = "sys/fs/cgroup/cpu", ["cpu.cfs_quota_us", "cpu.cfs_period_us"]
        else:
            continue
        own = Path(group.lstrip("/"))
        for folder in (root / mount / level for level in (own, *own.parents)):
            with suppress(ValueError):  # No such files, or "max".
                quota, period = map(int, " ".join(_read(folder / f) for f in files).split())
                if quota > 0:
                    yield quota / period, folder


def _read(path: Path) -> str:
    try:
        return path.read_text().strip()
    except OSError:
        return ""
