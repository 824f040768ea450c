"""What covariates gain on real panels, what useless ones cost, and how well an effect is found."""

from statistics import fmean, geometric_mean
from typing import Any

import numpy as np

import core
from benchmarks import data, units
from benchmarks.accuracy.panels import SCORES
from benchmarks.accuracy.scoring import Window, mean_scores
from core.common import Array

PANELS = ("juice", "beer", "bikes", "power")
PEER = "lightgbm_with_covariates"
TARGET, WORST_TARGET, NOISE_TARGET, COVERAGE_TARGET = 1.0, 1.02, 1.01, (0.91, 0.97)
ELASTICITY, ELASTICITY_TARGET = -2.0, 0.1

Scores = dict[str, float]


def score(name: str, covariates: dict[str, Array]) -> Scores:
    """Fits at each origin, with the panel's calendar if it has dates."""
    panel = data.fields(f"panels/{name}")
    values, season, horizon = panel["values"], int(panel["season"]), int(panel["horizon"])
    spec = core.FitSpec(season_length=season, horizon=horizon)
    calendar = None if str(panel["times"][0]).isdigit() else core.Calendar(panel["times"])
    known: dict[str, Any] = {"covariates": covariates, "calendar": calendar}
    windows = []
    for origin in data.published("panels")[name]["origins"]:
        model = core.fit(values[:origin], spec, **known).model
        windows.append(Window.of(model, values, origin, horizon, season, **known))
    return mean_scores(windows)


def real(name: str) -> dict[str, Array]:
    arrays = data.fields(f"panels/{name}").items()
    return {k.removeprefix("covariate_"): v for k, v in arrays if k.startswith("covariate_")}


def noise(name: str) -> dict[str, Array]:
    """Ten: by cell, for the whole grid, by row and by column in turn."""
    (steps, p1, p2), rng = data.load(f"panels/{name}").shape, np.random.default_rng(0)
    grids = ((p1, p2), (1, 1), (p1, 1), (1, p2))
    return {f"noise_{i}": rng.normal(size=(steps, *grids[i % 4])) for i in range(10)}


def elasticity(seed: int) -> float:
    """The median over 5 × 4 cells, from two years of weeks whose prices drift with the trend."""
    rng, shape = np.random.default_rng(seed), (104, 5, 4)
    weeks = np.arange(shape[0])[:, None, None]
    prices = rng.uniform(2, 9, shape[1:]) * np.exp(0.002 * weeks + rng.normal(0, 0.08, shape))
    level = rng.uniform(6, 9, shape[1:]) + 0.008 * weeks + rng.normal(0, 0.01, shape).cumsum(axis=0)
    logs = level + 0.2 * np.sin(2 * np.pi * weeks / 52) + rng.normal(0, 0.1, shape)
    spec = core.FitSpec(season_length=52)
    model = core.fit(np.exp(logs) * prices**ELASTICITY, spec, covariates={"price": prices}).model
    found = model.covariate_effects[0].elasticity
    assert found is not None
    return float(np.median(found))


def panels() -> str:
    lines: dict[str, list[Scores]] = {}
    for name in PANELS:
        informed, plain, noisy = (score(name, given) for given in (real(name), {}, noise(name)))
        peer = data.published("panels")[name][PEER]
        pairs = ((informed, peer), (informed, plain), (noisy, plain))
        lines[name] = [{s: ours[s] / other[s] for s in SCORES} for ours, other in pairs]
        lines[name].append(informed)
    each = list(lines.values())
    means = [{s: geometric_mean(line[i][s] for line in each) for s in SCORES} for i in range(3)]
    lines["mean"] = [*means, {"95": fmean(line[3]["95"] for line in each)}]
    rows = [
        [
            name,
            *(" / ".join(f"{r[s]:.3f}" for s in SCORES) for r in line[:3]),
            f"{line[3]['95']:.1%}",
        ]
        for name, line in lines.items()
    ]
    worse, noisier = (max(line[i][s] for line in each for s in SCORES) for i in (1, 2))
    best = max(means[0].values()) <= TARGET
    low, high = COVERAGE_TARGET
    return (
        units.table(["panel", "÷ LightGBM", "÷ without", "noise ÷ without", "95%"], rows)
        + f"\n\nEach mean ÷ LightGBM ≤ {TARGET}: {units.verdict(best)}. "
        f"None ÷ without above {WORST_TARGET}: {units.verdict(worse <= WORST_TARGET)}. "
        f"None with noise above {NOISE_TARGET}: {units.verdict(noisier <= NOISE_TARGET)}. "
        f"Coverage of {low:.0%} to {high:.0%}: "
        f"{units.verdict(low <= lines['mean'][3]['95'] <= high)}."
    )


def main() -> None:
    found = [elasticity(seed) for seed in range(10)]
    met = max(abs(each - ELASTICITY) for each in found) <= ELASTICITY_TARGET
    print(
        f"An elasticity of {ELASTICITY:g} is found as {min(found):.2f} to {max(found):.2f} in "
        f"{len(found)} simulations. Within {ELASTICITY_TARGET}: {units.verdict(met)}."
    )
    if absence := data.absence():
        raise SystemExit(f"Skipped the panels: {absence}.")
    units.show("RMSSE / MASE / quantile loss with covariates", panels())


if __name__ == "__main__":
    main()
