"""What is left of a forecast's accuracy when a trouble is put into a real monthly series."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

import core
from benchmarks import data, units
from core.common import Array, Mask, cells

SERIES = ("retail", "panels/gas", "panels/pbs", "panels/beer")
HORIZON = 12


@dataclass(frozen=True)
class Trouble:
    """`spoil` changes the history and the truth after it in place, for the cells it is given."""

    name: str
    cells: tuple[int | slice, int | slice]
    spoil: Callable[[Array], None]


def _times(start: int, stop: int | None, factor: float | list[float]) -> Callable[[Array], None]:
    """Steps are counted back from the end of the history; a `stop` of None includes the truth."""

    def spoil(values: Array) -> None:
        steps = values[start - HORIZON : None if stop is None else stop - HORIZON]
        steps *= np.reshape(factor, (-1, *[1] * (values.ndim - 1)))

    return spoil


ALL = slice(None)
TROUBLES = (
    Trouble("the last value × 10", (1, 1), _times(-1, 0, 10)),
    Trouble("a value × 100, 20 months back", (1, 1), _times(-20, -19, 100)),
    Trouble("a lockdown 18 months back", (ALL, ALL), _times(-18, -14, [0.5, 0.2, 0.3, 0.7])),
    Trouble("the last month 30% complete", (ALL, ALL), _times(-1, 0, 0.3)),
    Trouble("a row doubled a year ago", (1, ALL), _times(-12, None, 2)),
    Trouble("a row opened 8 months ago", (1, ALL), _times(-10_000, -8, 0)),
)


def _forecast(values: Array) -> tuple[Array, Array, Mask]:
    """Errors and 95% widths relative to each cell's truth, and which values are covered."""
    history, truth = values[:-HORIZON], values[-HORIZON:]
    model = core.fit(history, core.FitSpec(season_length=12, horizon=HORIZON)).model
    forecast = model.forecast(history, HORIZON, [95])
    (bounds,), size = forecast.intervals, cells.mean(np.abs(truth)).clip(min=1e-12)
    covered = ~((truth < bounds.lower) | (bounds.upper < truth))
    return np.abs(forecast.mean - truth) / size, (bounds.upper - bounds.lower) / size, covered


def report() -> str:
    columns = []
    for name in SERIES:
        clean = data.load(name)
        errors, widths, _ = _forecast(clean)
        entries = []
        for trouble in TROUBLES:
            values, hit = clean.copy(), np.zeros(clean.shape[1:], dtype=bool)
            hit[trouble.cells] = True
            trouble.spoil(values[:, *trouble.cells])
            worse, wider, covered = _forecast(values)
            others = ~hit if not hit.all() else hit
            error, was = (np.nanmedian(cells.mean(each, np.nan)[hit]) for each in (worse, errors))
            width = np.nanmedian((wider / widths.clip(min=1e-12))[:, others])
            entries.append(f"{error:.0%} ({was:.0%}), {covered[:, hit].mean():.0%}, {width:.2f}")
        columns.append(entries)
    header = ["trouble", *(name.rpartition("/")[2] for name in SERIES)]
    rows = ([trouble.name, *entries] for trouble, *entries in zip(TROUBLES, *columns, strict=True))
    return (
        "Troubles put into real series: the median error of the cells hit (and without the "
        "trouble), their 95% coverage, and the other cells' width ÷ that without the trouble.\n\n"
        + units.table(header, rows)
    )
