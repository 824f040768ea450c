"""Scores `auto` and its intervals on six real series: `python -m benchmarks.accuracy`.

Each is fitted on its training steps with nothing but its season length given, and every later
step is forecast from the true past, without refitting.
"""

import time
from dataclasses import dataclass
from statistics import geometric_mean

import core
from benchmarks import data, units

HORIZON = 12
COVERAGE_TARGETS = {"80": (0.72, 0.88), "95": (0.90, 0.98)}


@dataclass(frozen=True)
class Case:
    """`peer_score` is the best of AutoETS (statsforecast 2.1.1), per-cell AR and ridge VAR."""

    name: str
    train_size: int
    season_length: int
    peer: str
    peer_score: float
    most_units: float | None = None


CASES = (
    Case("wind", 400, 4, "per-cell AR", 0.9017, most_units=40),
    Case("oecd", 83, 1, "ridge VAR", 0.6979),
    Case("taxi", 1176, 24, "ridge VAR", 0.7381, most_units=200),
    Case("beijing", 1168, 1, "ridge VAR", 0.8559),
    Case("sst", 319, 1, "ridge VAR", 0.7491),
    Case("retail", 353, 12, "per-cell AR", 0.5657),
)


@dataclass(frozen=True)
class Result:
    case: Case
    scores: dict[str, core.Score]
    fit_units: float

    def rmsse(self, name: str, horizon: int) -> float:
        return self.scores[name].by_horizon[horizon - 1].rmsse or float("nan")

    @property
    def ratio(self) -> float:
        return self.rmsse("auto", 1) / self.case.peer_score


def run(case: Case, unit: float) -> Result:
    values = data.load(case.name)
    spec = core.FitSpec(season_length=case.season_length)
    plan = core.BacktestPlan(train_size=case.train_size, horizon=HORIZON, levels=(80, 95))
    with core.threads(1):
        began = time.perf_counter()
        core.fit(values[: case.train_size], spec)
        seconds = time.perf_counter() - began
    scores = core.backtest(values, {"auto": spec}, plan).scores
    return Result(case, {score.name: score for score in scores}, seconds / unit)


def one_step_row(result: Result) -> list[str]:
    case, coverage = result.case, result.scores["auto"].by_horizon[0].coverage
    met = result.ratio <= 1.02 and result.fit_units <= (case.most_units or float("inf"))
    met &= all(low <= coverage[level] <= high for level, (low, high) in COVERAGE_TARGETS.items())
    return [
        case.name,
        f"{result.rmsse('naive', 1):.4f}",
        f"{case.peer_score:.4f} ({case.peer})",
        f"{result.rmsse('auto', 1):.4f}",
        f"{result.ratio:.3f}",
        *(f"{coverage[level]:.1%}" for level in COVERAGE_TARGETS),
        f"{result.fit_units:.0f}" + (f" (≤ {case.most_units:g})" if case.most_units else ""),
        units.verdict(met),
    ]


def far_row(result: Result) -> list[str]:
    cells = [
        f"{result.rmsse(name, HORIZON):.3f} ("
        + ", ".join(f"{share:.0%}" for share in score.by_horizon[-1].coverage.values())
        + ")"
        for name, score in result.scores.items()
    ]
    bar = min(result.rmsse(name, HORIZON) for name in ("naive", "seasonal_naive"))
    return [result.case.name, *cells, units.verdict(result.rmsse("auto", HORIZON) <= bar)]


def main() -> None:
    if absence := data.absence():
        raise SystemExit(f"Skipped: {absence}.")
    core.warm_up()
    unit = units.unit_seconds()
    results = [run(case, unit) for case in CASES]
    mean = geometric_mean(result.ratio for result in results)
    header = ["series", "last value", "best peer", "`auto`", "÷ peer", "80%", "95%", "fit, units"]
    print(f"{units.hardware()}. One unit is {unit:.3f} s.\n")
    print("One step ahead: RMSSE and coverage.\n")
    print(units.table([*header, "targets"], map(one_step_row, results)))
    print(f"\nGeometric mean of the ratios: {mean:.3f} (≤ 0.99: {units.verdict(mean <= 0.99)}).")
    print(f"\n{HORIZON} steps ahead: RMSSE (coverage of the 80% and 95% intervals).\n")
    names = [f"`{name}`" for name in results[0].scores]
    print(units.table(["series", *names, "no worse than both naives"], map(far_row, results)))


if __name__ == "__main__":
    main()
