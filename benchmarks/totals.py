"""How often the intervals of sums hold on six panels that add up: `python -m benchmarks.totals`.

`auto` is given the season and the horizon, and is fitted anew at each of the last few origins.
Beside it stand the same cell forecasts with their errors taken as independent, and as moving
together only as the autoregression implies, which is all that the other methods know.
"""

from collections import defaultdict
from collections.abc import Iterator
from statistics import fmean

import numpy as np

import core
from benchmarks import data
from core.common import Array
from core.model.dependence import SHARED_ALONG, Axes, Dependence
from core.model.forecast import normal_scores
from core.model.joint import AXIS_NAMES, JointDistribution, summed
from core.model.serialization import from_arrays

PANELS = ("pbs", "gas", "ansett", "bikes", "power", "juice")
ORIGINS = 5
LEVEL, TARGET = 80, (0.72, 0.88)
SUMS = SHARED_ALONG[1:]
WAYS = ("auto", "autoregression alone", "independent")


def coverage(values: Array, season: int, horizon: int) -> dict[tuple[str, Axes], float]:
    """By way of joining the cells, and by the axes that are summed."""
    found = defaultdict(list)
    for origin in range(len(values) - ORIGINS * horizon, len(values), horizon):
        spec = core.FitSpec(season_length=season, horizon=horizon)
        model = core.fit(values[:origin], spec).model
        for key, covered in _covered(model, values[:origin], values[origin : origin + horizon]):
            found[key].append(covered)
    return {key: fmean(shares) for key, shares in found.items()}


def _covered(
    model: core.Model, past: Array, actual: Array
) -> Iterator[tuple[tuple[str, Axes], float]]:
    pipeline, _ = from_arrays(model.to_arrays())
    forecaster, horizon = pipeline.forecaster, len(actual)
    prediction = pipeline.predict(past[-model.context :], len(past), horizon, True)
    assert prediction.quantile is not None
    counted = ~np.isnan(actual + prediction.mean)
    for way, shares in zip(WAYS, (forecaster.shared_errors, (), (1.0,)), strict=True):
        dependence = Dependence(forecaster.autoregression, horizon, shares)
        joint = JointDistribution(prediction.mean, prediction.quantile, dependence, anchored=True)
        joint = joint.of(counted)
        for axes in SHARED_ALONG:
            lower, upper = joint.quantiles(normal_scores([LEVEL]), axes)
            truth = summed(np.where(counted, actual, np.nan), axes)
            # A sum that is certain, as of discontinued cells, would flatter the intervals.
            yield (way, axes), float(((lower <= truth) & (truth <= upper))[lower < upper].mean())


def main() -> None:
    if reason := data.absence():
        raise SystemExit(reason)
    results = {}
    for name in PANELS:
        with np.load(data.folder() / "panels" / f"{name}.npz") as panel:
            results[name] = coverage(panel["values"], int(panel["season"]), int(panel["horizon"]))

    def line(title: str, panels: tuple[str, ...], sums: tuple[Axes, ...]) -> None:
        cells = fmean(results[panel]["auto", ()] for panel in panels)
        means = [fmean(results[p][way, axes] for p in panels for axes in sums) for way in WAYS]
        print(f"| {title} | {cells:.0%} | {' | '.join(f'{mean:.0%}' for mean in means)} |")

    print(f"Coverage at {LEVEL}%; auto's mean should be {TARGET[0]:.0%} to {TARGET[1]:.0%}.\n")
    print(f"| | single cells | {' | '.join(WAYS)} |\n{'| --- ' * (2 + len(WAYS))}|")
    for name in PANELS:
        line(name, (name,), SUMS)
    for axes in SUMS:
        line(f"over {', '.join(AXIS_NAMES[axis] for axis in axes)}", PANELS, (axes,))
    line("**mean**", PANELS, SUMS)


if __name__ == "__main__":
    main()
