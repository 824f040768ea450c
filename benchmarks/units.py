"""What all benchmarks share: the unit of time, the hardware's description and Markdown tables."""

import os
import platform
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits


def best_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The shortest wall time of `work` over repeated runs."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def unit_seconds() -> float:
    """One unit: the time of a single-threaded 2000 × 2000 float64 matrix product."""
    left, right = np.random.default_rng(0).standard_normal((2, 2000, 2000))
    with threadpool_limits(1):
        return best_seconds(lambda: left @ right, repeats=5)


def hardware() -> str:
    """The processor, its cores, the system and the versions of Python and NumPy, in one line."""
    processor = platform.processor() or platform.machine()
    cpuinfo = Path("/proc/cpuinfo")
    for line in cpuinfo.read_text().splitlines() if cpuinfo.exists() else ():
        if line.startswith("model name"):
            processor = line.partition(":")[2].strip()
    return (
        f"{processor}, {os.cpu_count()} cores, {platform.system()}, "
        f"Python {platform.python_version()}, NumPy {np.__version__}"
    )


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A Markdown table."""
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def show(title: str, table: str) -> None:
    """Prints a table under its heading."""
    print(f"\n### {title}\n\n{table}", flush=True)


def verdict(met: bool) -> str:
    """The word for a target in a table."""
    return "met" if met else "**missed**"
