"""Six real series one step ahead: one fit, and every later step forecast from the true past."""

from statistics import geometric_mean
from typing import NamedTuple

import core
from benchmarks import data, units

TARGET = 0.965


class Case(NamedTuple):
    """`peer_score` is the best of AutoETS (statsforecast 2.1.1), per-cell AR and ridge VAR."""

    name: str
    train_size: int
    season_length: int
    peer: str
    peer_score: float


CASES = (
    Case("wind", 400, 4, "per-cell AR", 0.9017),
    Case("oecd", 83, 1, "ridge VAR", 0.6979),
    Case("taxi", 1176, 24, "ridge VAR", 0.7381),
    Case("beijing", 1168, 1, "ridge VAR", 0.8559),
    Case("sst", 319, 1, "ridge VAR", 0.7491),
    Case("retail", 353, 12, "per-cell AR", 0.5657),
)


def scores(case: Case) -> tuple[core.Score, core.Score]:
    """Those of the combination, and of the matrix autoregression alone."""
    plan = core.BacktestPlan(
        train_size=case.train_size, levels=(80, 95), season_length=case.season_length
    )
    models = {"auto": core.FitSpec(), "alone": core.FitSpec(combine=False)}
    both, alone, *_ = core.backtest(data.load(case.name), models, plan).scores
    return both, alone


def report() -> str:
    rows, ratios = [], []
    for case in CASES:
        pair = scores(case)
        ratios.append([(score.rmsse or float("nan")) / case.peer_score for score in pair])
        peer, coverage = f"{case.peer_score:.4f} ({case.peer})", pair[0].coverage.values()
        rows.append(
            [case.name, peer, *map("{:.3f}".format, ratios[-1]), *map("{:.1%}".format, coverage)]
        )
    means = [geometric_mean(column) for column in zip(*ratios, strict=True)]
    rows.append(["mean", "", *map("{:.3f}".format, means), "", ""])
    return (
        "One step ahead: RMSSE ÷ the best peer's, and the coverage of `auto`.\n\n"
        + units.table(["series", "best peer", "`auto`", "`combine=false`", "80%", "95%"], rows)
        + f"\n\nMean ≤ {TARGET}: {units.verdict(means[0] <= TARGET)}."
    )
