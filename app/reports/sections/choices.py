"""How the fit chose its bandwidths, its penalties, its ranks or its candidates."""

from dataclasses import dataclass

import numpy as np

from app.reports import wording
from app.reports.drawing import axes
from app.reports.drawing.charts import Chart
from app.reports.drawing.numbers import number
from app.series.errors import count
from core.estimators.diagnostics import BandChoice, PenaltyChoice, RankChoice
from core.schemas.results import Candidate, Selection

_MOST_CURVES = 30
_MOST_CANDIDATES = 10


@dataclass(frozen=True)
class BandCharts:
    bic: Chart
    chosen: Chart
    curves: int
    """How many rows have a curve of their own."""
    runs_off: bool
    """Whether a curve goes beyond the top of the chart."""


def band_charts(choice: BandChoice) -> BandCharts | None:
    """None if there was nothing to choose."""
    candidates = choice["candidates"]
    if not candidates:
        return None
    bic = np.array(choice["bic"])
    excess = bic - bic.min(axis=1, keepdims=True)
    typical = np.median(excess, axis=0)
    x = axes.whole(candidates, "bandwidth")
    # The narrowest bands can be so poor that they would flatten the part that decides.
    top = max(np.quantile(excess, 0.9), typical[-1]) or excess.max() or 1
    y = axes.linear([-top / 50, top])
    curves = Chart(x, y)
    rows = np.linspace(0, len(bic) - 1, min(len(bic), _MOST_CURVES)).astype(int)
    for row in rows:
        curves.line(candidates, excess[row], "faint")
    curves.line(candidates, typical, "main")

    widths, counts = np.unique(choice["row_bandwidths"], return_counts=True)
    chosen = Chart(x, axes.linear([0, max(counts.max(), 4)]), height=130)
    chosen.bars(widths, 0, counts, "bar")
    return BandCharts(curves, chosen, len(rows), bool(excess[rows].max() > y.high))


def penalty_chart(choice: PenaltyChoice) -> Chart | None:
    """None if λ was given, or if the series left none to choose from."""
    if min(choice["value"], *choice["grid"] or [0]) <= 0:
        return None
    grid, chosen = np.log10(choice["grid"]), np.log10(choice["value"])
    curve, errors = np.array(choice["curve"]), np.array(choice["standard_errors"])
    lower, upper = curve - errors, curve + errors
    chart = Chart(axes.logarithmic([*grid, chosen], "λ"), axes.linear([lower, upper]))
    chart.band(grid, lower, upper, "wide")
    chart.line(grid, curve, "main")
    chart.mark(chosen, f"λ = {number(choice['value'])}")
    return chart


def rank_chart(choice: RankChoice) -> Chart:
    excess = np.array(choice["bic"]) - min(choice["bic"])
    ranks = list(range(1, len(excess) + 1))
    chart = Chart(axes.whole(ranks, "rank"), axes.linear([0, excess.max() or 1]))
    chart.line(ranks, excess, "main")
    chart.mark(choice["value"], f"rank {choice['value']}")
    return chart


def leading_candidates(selection: Selection) -> list[Candidate]:
    """Those with most weight, then the best of the rest."""
    return sorted(selection["candidates"], key=lambda each: -each["weight"])[:_MOST_CANDIDATES]


def describe(candidate: Candidate) -> tuple[str, str, str]:
    """Its A and B, its own lags and its preprocessing; each empty if it has none."""
    terms = ""
    if candidate["lags"]:
        terms = f"{candidate['structure']}, {wording.lags(candidate['lags'])}"
        if candidate["bandwidth"] is not None:
            terms += f", width {candidate['bandwidth']}"
        for name, value in (("ridge", candidate["ridge"]), ("penalty", candidate["penalty"])):
            terms += f", {name} {value:.2g}" if value else ""
    own = count(len(candidate["own_lags"]), "lag") if candidate["own_lags"] else ""
    # Every candidate is centred and scaled.
    steps = wording.preprocessing(set(candidate["preprocess"]) - {"center", "scale"})
    return terms, own, ", ".join(steps)
