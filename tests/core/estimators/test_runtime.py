import os
import shutil
import subprocess
import sys
import threading
import tracemalloc
from pathlib import Path

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import core
from core.common.parallel import parallel_map, thread_count, threads
from core.estimators import Sparse, warm_up
from core.estimators.registry import METHODS
from core.estimators.solvers import direct, lasso, moments
from tests.core.estimators.cases import ESTIMATORS, assert_factors, factors, one_lag


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def run_python(code, folder, **environment):
    inherited = {name: value for name, value in os.environ.items() if "NUMBA" not in name}
    done = subprocess.run(
        [sys.executable, "-c", code],
        cwd=folder,
        env=inherited | environment,
        capture_output=True,
        text=True,
        timeout=240,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()


def test_pieces_run_side_by_side_on_no_more_threads_than_were_given():
    meeting = threading.Barrier(3, timeout=60)

    def work(piece):
        meeting.wait()
        return piece, threading.get_ident(), thread_count(), blas_threads()

    with threadpool_limits(2):
        before = blas_threads()
        with threads(3):
            pieces, workers, nested, blas = zip(*parallel_map(work, range(6)), strict=True)
        assert blas_threads() == before
    assert pieces == (0, 1, 2, 3, 4, 5)
    assert (len(set(workers)), set(nested), set.union(*blas)) == (3, {1}, {1})


def test_no_threads_is_refused():
    with pytest.raises(ValueError, match="at least one thread"), threads(0):
        pass


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_a_fit_is_the_same_to_the_bit_on_any_number_of_threads(monkeypatch, estimator):
    monkeypatch.setattr(moments, "TABLE_BYTES", 0)
    monkeypatch.setattr(direct, "_BLOCK_VALUES", 1)
    monkeypatch.setattr(direct, "_PIECE_FLOPS", 1)
    monkeypatch.setattr(lasso, "_ROWS_PER_PIECE", 2)
    fits = []
    for count in (1, 3):
        with threads(count):
            fits.append(estimator().fit(one_lag((300, 6, 4))))
    assert_factors(fits[1], factors(fits[0]), 0)
    assert fits[1].diagnostics_ == fits[0].diagnostics_


def test_a_fit_stops_when_its_progress_raises():
    def cancel(stage, fraction):
        if stage == "choosing λ":
            raise KeyboardInterrupt

    before = threading.active_count()
    with threads(2), pytest.raises(KeyboardInterrupt):
        Sparse().fit(one_lag(), cancel)
    assert threading.active_count() <= before


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_the_memory_estimate_covers_a_fit(monkeypatch, estimator):
    monkeypatch.setattr("core.estimators.cost._WORKSPACE_BYTES", 2**22)
    warm_up()
    series = one_lag((400, 24, 20))
    tracemalloc.start()
    try:
        estimator(lags=(1, 2), max_iter=3).fit(series)
        peak = tracemalloc.get_traced_memory()[1] + series.nbytes
    finally:
        tracemalloc.stop()
    method = next(each for each in METHODS.values() if each.class_name == estimator.__name__)
    assert peak < method.memory(series.shape, 2) < 4 * peak


def test_the_modules_that_the_api_imports_are_light():
    code = (
        "import sys, core, core.evaluation.baselines\n"
        "print({'numba', 'scipy', 'sklearn'} & set(sys.modules))"
    )
    assert run_python(code, Path(core.__file__).parents[1]) == ["set()"]


@pytest.mark.slow
def test_an_installation_with_no_place_for_a_cache_compiles_and_says_so(tmp_path):
    shutil.copytree(
        Path(core.__file__).parent, tmp_path / "core", ignore=shutil.ignore_patterns("__pycache__")
    )
    # A file where a folder is needed stops even root, which permissions do not.
    blocked = tmp_path / "core" / "estimators" / "kernels" / "__pycache__"
    blocked.touch()
    code = (
        "import core, core.estimators, core.simulation\n"
        "series = core.simulation.simulate_banded((400, 6, 4)).series\n"
        "stages = []\n"
        "fit = core.estimators.Banded().fit(series, lambda stage, _: stages.append(stage))\n"
        "print(core.__file__, stages[0], fit.bandwidths_, sep='\\n')"
    )
    printed = run_python(code, tmp_path, HOME=str(blocked), XDG_CACHE_HOME=str(blocked))
    assert printed == [str(tmp_path / "core" / "__init__.py"), "compiling", "(2, 1)"]
    assert not list(tmp_path.rglob("*.nbi"))
