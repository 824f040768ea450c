import os
import sys

import pytest

from app.worker.cores import Cores, find_cores

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="control groups are Linux's")

V1 = "4:memory:/other\n2:cpu,cpuacct:/a/b"
V2 = "0::/a/b"


@pytest.mark.parametrize(
    ("groups", "files", "count"),
    [
        (V2, {}, 16),
        (V2, {"a/b/cpu.max": "max 100000"}, 16),
        (V2, {"a/b/cpu.max": "250000 100000"}, 2),
        (V2, {"a/b/cpu.max": "800000 100000", "a/cpu.max": "300000 100000"}, 3),
        (V2, {"cpu.max": "50000 100000"}, 1),
        (V2, {"cpu.max": "6400000 100000"}, 16),
        (V1, {"cpu/cpu.cfs_quota_us": "400000", "cpu/cpu.cfs_period_us": "100000"}, 4),
        (V1, {"cpu/a/b/cpu.cfs_quota_us": "-1", "cpu/a/b/cpu.cfs_period_us": "100000"}, 16),
    ],
)
def test_the_tightest_quota_counts(tmp_path, monkeypatch, groups, files, count):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(16)))
    under_root = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in {"proc/self/cgroup": groups, **under_root}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert find_cores(tmp_path).count == count


def test_workers_pinned_to_different_cores_do_not_share(tmp_path):
    allowed = os.sched_getaffinity(0)
    found = []
    try:
        for core in allowed:
            os.sched_setaffinity(0, {core})
            found.append(find_cores(tmp_path))
    finally:
        os.sched_setaffinity(0, allowed)
    assert {cores.count for cores in found} == {1}
    assert len({cores.name for cores in found}) == len(allowed)


def test_shares_never_add_up_to_more_than_the_cores_or_fall_below_one():
    assert [Cores(8, "").share(workers) for workers in (0, 1, 2, 3, 9)] == [8, 8, 4, 2, 1]
