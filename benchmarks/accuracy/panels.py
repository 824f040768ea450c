"""Real panels at the horizons that people use, given only the season, the horizon and the times."""

from statistics import fmean, geometric_mean

import core
from benchmarks import data, units
from benchmarks.accuracy.scoring import Window, mean_scores

SCORES = ("rmsse", "mase", "sql")
TARGET, WORST_TARGET, COVERAGE_TARGET = 0.97, 1.05, (0.92, 0.97)


def score(name: str, combine: bool) -> dict[str, float]:
    """Fits at each origin. The `SCORES` are divided by the best peer's."""
    panel, published = data.fields(f"panels/{name}"), data.published("panels")[name]
    values, season, horizon = panel["values"], int(panel["season"]), int(panel["horizon"])
    spec = core.FitSpec(season_length=season, horizon=horizon, combine=combine)
    calendar = None if str(panel["times"][0]).isdigit() else core.Calendar(panel["times"])
    windows = []
    for origin in published["origins"]:
        model = core.fit(values[:origin], spec, calendar=calendar and calendar[:origin]).model
        known = calendar and calendar[: origin + horizon]
        windows.append(Window.of(model, values, origin, horizon, season, calendar=known))
    scores = mean_scores(windows)
    return scores | {each: scores[each] / published["best_peer"][each] for each in SCORES}


def report() -> str:
    names = sorted(data.published("panels"))
    both, alone = ([score(name, combine) for name in names] for combine in (True, False))

    def row(name: str, combined: dict[str, float], single: dict[str, float]) -> list[str]:
        ratios = (" / ".join(f"{each[s]:.3f}" for s in SCORES) for each in (combined, single))
        return [name, *ratios, f"{combined['80']:.1%}", f"{combined['95']:.1%}"]

    def overall(results: list[dict[str, float]]) -> dict[str, float]:
        means = {s: geometric_mean(each[s] for each in results) for s in SCORES}
        return means | {level: fmean(each[level] for each in results) for level in ("80", "95")}

    means, worst = overall(both), max(each["rmsse"] for each in both)
    low, high = COVERAGE_TARGET
    header = ["panel", "`auto`", "`combine=false`", "80%", "95%"]
    return (
        "Panels: RMSSE / MASE / quantile loss ÷ the best peer's, and the coverage of `auto`.\n\n"
        + units.table(header, [*map(row, names, both, alone), row("mean", means, overall(alone))])
        + f"\n\nEach mean ≤ {TARGET}: {units.verdict(max(means[s] for s in SCORES) <= TARGET)}. "
        f"No RMSSE above {WORST_TARGET}: {units.verdict(worst <= WORST_TARGET)}. "
        f"Coverage of {low:.0%} to {high:.0%}: {units.verdict(low <= means['95'] <= high)}."
    )
