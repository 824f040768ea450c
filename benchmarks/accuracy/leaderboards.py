"""Tasks of fev-bench and GIFT-Eval, beside the figures that those boards publish for Chronos-2."""

from collections.abc import Callable
from statistics import geometric_mean

import numpy as np

import core
from benchmarks import data, units
from benchmarks.accuracy.scoring import Window, mean_scores

TARGETS = (1.06, 1.12)
_MOST_FITS = 4


def windows(name: str, combine: bool) -> list[Window]:
    """The task's forecasts, with a new fit at up to four evenly spaced windows."""
    task = data.fields(f"leaderboards/{name}")
    values, season, horizon = task["values"], int(task["season"]), int(task["horizon"])
    spec = core.FitSpec(season_length=season, horizon=horizon, combine=combine)
    origins = len(values) - horizon * np.arange(int(task["windows"]), 0, -1)
    found = []
    for run in np.array_split(origins, min(_MOST_FITS, len(origins))):
        model = core.fit(values[: run[0]], spec).model
        found += [Window.of(model, values, origin, horizon, season) for origin in run.tolist()]
    return found


def ratios(name: str, forecasts: list[Window]) -> tuple[float, float]:
    """MASE and the board's quantile loss, each divided by Chronos-2's."""
    published, scores = data.published("leaderboards")[name], mean_scores(forecasts)
    loss = scores["sql"]
    if published["board"] == "gift":
        loss = _total(forecasts, lambda w: w.pinball) / _total(
            forecasts, lambda w: np.abs(w.actual)
        )
    best = published["chronos_2"]
    return scores["mase"] / best["mase"], loss / best["quantile_loss"]


def _total(forecasts: list[Window], part: Callable[[Window], np.ndarray]) -> float:
    return float(sum(np.nansum(part(window)) for window in forecasts))


def report() -> str:
    names = sorted(data.published("leaderboards"))
    table = [[ratios(name, windows(name, combine)) for combine in (True, False)] for name in names]
    means = np.apply_along_axis(geometric_mean, 0, table)
    rows = [
        [name, *(f"{mase:.3f} / {loss:.3f}" for mase, loss in pairs)]
        for name, pairs in zip([*names, "mean"], [*table, means.tolist()], strict=True)
    ]
    return (
        "Leaderboards: MASE / quantile loss ÷ Chronos-2's.\n\n"
        + units.table(["task", "`auto`", "`combine=false`"], rows)
        + f"\n\nMeans ≤ {TARGETS[0]} / {TARGETS[1]}: {units.verdict(all(means[0] <= TARGETS))}."
    )
