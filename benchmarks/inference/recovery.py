"""How often the true orders and the true ranks are found."""

import numpy as np

import core
from benchmarks.inference import simulations
from core.common import Array


def finds_orders(series: Array, seed: int) -> bool:
    """Whether both orders come back, or their reverses, once rows and columns are shuffled."""
    rng = np.random.default_rng((seed, 3))
    rows, columns = rng.permutation(series.shape[1]), rng.permutation(series.shape[2])
    fit = core.Banded(order="learned").fit(series[:, rows][:, :, columns])
    found = rows[list(fit.row_order_)], columns[list(fit.column_order_)]
    return all((np.abs(np.diff(order)) == 1).all() for order in found)


def orders(radius: float, count: int) -> float:
    """On the paper's banded series, 12 × 9 with 400 steps and bandwidths (2, 1)."""
    hits = [
        finds_orders(core.simulate_banded((400, 12, 9), radius=radius, seed=(seed, 0)).series, seed)
        for seed in range(count)
    ]
    return float(np.mean(hits))


def ranks(true: tuple[int, int], errors: str, count: int) -> float:
    """On series of 8 × 6 with 400 steps."""
    hits = []
    for seed in range(count):
        term = simulations.low_rank_term((8, 6), true, seed)
        series = simulations.run([term], 400, simulations.ERRORS[errors], seed).series
        hits.append(core.ReducedRank().fit(series).ranks_ == true)
    return float(np.mean(hits))
