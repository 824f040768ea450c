import numpy as np
import pytest
from matplotlib.image import imread

from benchmarks.paper import claims, study, tables
from benchmarks.paper.__main__ import main

SIZE = (6, 4)


@pytest.mark.slow
def test_a_seeded_slice_shows_what_the_paper_shows():
    short, long, thin = (
        tables.banded(SIZE, 200),
        tables.banded(SIZE, 2000),
        tables.sparse(SIZE, 200),
    )
    needs = [(setting, method) for setting in (short, long) for method in ("als", "banded")]
    needs += [(short, "banded, B first"), *((thin, m) for m in ("als", "ksc", "cv_min", "cv_1se"))]
    results = study.run(needs, replications=15)
    error = {need: estimates.log_errors("S").mean() for need, estimates in results.items()}

    assert min(results[short, "banded"].right_bandwidths()) >= 93
    np.testing.assert_allclose(
        results[short, "banded, B first"].a, results[short, "banded"].a, atol=1e-6
    )
    assert error[short, "banded"] < error[short, "als"]
    assert error[long, "banded"] < error[long, "als"]
    assert (error[long, "banded"] - error[short, "banded"]) / np.log(10) == pytest.approx(
        -0.5, abs=0.1
    )
    assert min(results[thin, "ksc"].recovery()) >= 0.9 > max(results[thin, "cv_min"].recovery())
    assert error[thin, "cv_min"] < error[thin, "ksc"] < error[thin, "als"] < error[thin, "cv_1se"]


def test_scores_by_hand():
    truth = np.eye(2)[None]
    found = np.array([[[-1.0, 3.0], [0.0, -1.0]]])
    estimates = study.Estimates(found, -truth, truth, truth, np.ones(1))
    assert estimates.recovery() == (0.75, 1.0)
    assert estimates.right_bandwidths() == (0.0, 100.0)
    assert estimates.log_errors("A") == pytest.approx(np.log(3))
    assert estimates.log_errors("S") == pytest.approx(np.log(np.sqrt(18)))


def test_estimates_that_learn_nothing_miss_every_expectation():
    rng = np.random.default_rng(0)
    results = {}
    for setting, method in tables.needs():
        truth = setting._replace(steps=1).simulate(0)
        a, b = (rng.normal(size=(1, p, p)) * (1 if method == "als" else 9) for p in setting.size)
        results[setting, method] = study.Estimates(a, b, truth.A[None], truth.B[None], np.ones(1))
    assert [claim.met for claim in claims.claims(results)] == [False] * 6


@pytest.mark.usefixtures("real_data")
@pytest.mark.slow
def test_the_command_prints_every_table_and_draws_every_picture(tmp_path, capsys):
    main(["--replications", "1", "--processes", "1", "--pictures", str(tmp_path)])
    printed = capsys.readouterr()
    assert printed.out.count("| --- | --- | --- |\n") == 8
    assert "0.6851 (0.6851) | 0.7578 (0.7578)" in printed.out
    assert "100%" in printed.err
    assert [imread(picture).std() > 0 for picture in tmp_path.iterdir()] == [True] * 3
