"""Finds the order of one side's labels that puts their strong links next to the diagonal."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh

from core.common import Array
from core.common.arrays import Indices
from core.estimators.solvers.dense import equilibrated
from core.estimators.solvers.moments import Moments
from core.estimators.solvers.starts import descend
from core.estimators.solvers.sweeps import StoppingRule
from core.estimators.solvers.system import Factors, System

# Neighbours are nearly collinear, and without shrinkage their links leak to distant labels.
_RIDGE = 0.1
_ROUGH = StoppingRule(tol=1e-2, max_iter=6)
_DISTANCES = 6
_PARTNERS = 3
# Rearrangements of a few neighbours, tried at every place.
_SWAPS = ((1, 0), (2, 1, 0), (3, 1, 2, 0), (1, 0, 3, 2), (1, 0, 3, 2, 5, 4))
# The log-likelihood that one more mean has to gain.
_PRICE = 3.0
_LEAST_MEAN = 1e-9
# Each start keeps so many of a label's strongest links, and weights them by this power.
_GRAPHS = ((2, 1.0), (4, 1.0), (4, 2.0), (2, 0.5), (4, 0.5))
# This keeps the searches to about a second; beyond some 360 labels the starts stand as they are.
_BUDGET = 4e5


@dataclass(frozen=True)
class Order:
    """`positions` lists the labels, by where they stand in the series, in the order found."""

    positions: tuple[int, ...]
    supported: bool
    """Whether it explains the links better than the luckiest of all p! orders would by chance."""


def link_systems(moments: Moments) -> tuple[System, System]:
    """The systems of A and of B at a rough, shrunk fit, which is all that an order needs."""
    start = Factors.identity(len(moments.lags), *moments.shape)
    return descend(moments, start, _ROUGH, _RIDGE).systems


def learn_order(system: System) -> Order:
    """Only its direction depends on the order in which the labels are given."""
    return _seriate(_link_strengths(system))


def _link_strengths(system: System) -> Array:
    """For each pair of labels, the squared t-statistics of their effects on each other, summed."""
    size = len(system.cross)
    unit, scales = equilibrated(system.gram)
    cross = system.cross * scales
    inverse = np.linalg.inv(unit + _RIDGE * np.eye(len(unit)))
    coefficients = cross @ inverse
    residual = system.squares - np.vecdot(coefficients, 2 * cross - coefficients @ unit)
    variances = np.outer(residual, np.vecdot(inverse @ unit, inverse))
    squares = np.divide(
        coefficients**2, variances, out=np.zeros_like(variances), where=variances > 0
    )
    directed = squares.reshape(size, -1, size).sum(axis=1)
    np.fill_diagonal(directed, 0)
    return np.asarray(directed + directed.T)


def _seriate(links: Array) -> Order:
    """The best order that a local search reaches from several spectral ones."""
    size = len(links)
    if size < 3 or not links.any():
        return Order(tuple(range(size)), supported=False)
    links = links / links.sum() * size * (size - 1)
    ranked = np.argsort(-links, axis=1)
    found = [
        _improved(_spectral_order(links**power, ranked[:, :kept]), links, ranked[:, :_PARTNERS])
        for kept, power in _GRAPHS
    ]
    order, cost = min(found, key=lambda each: each[1])
    # An order and its reverse have the same bands.
    forwards = np.arange(size) @ order >= np.arange(size) @ order[::-1]
    gain = size * (size - 1) / 2 - cost
    positions = tuple((order if forwards else order[::-1]).tolist())
    return Order(positions, gain > math.lgamma(size + 1) - math.log(2))


def _spectral_order(weights: Array, strongest: Indices) -> Indices:
    """By the Fiedler vector of the graph of the strongest links, which the others just connect."""
    graph = weights / len(weights) ** 3
    np.put_along_axis(graph, strongest, np.take_along_axis(weights, strongest, axis=1), axis=1)
    graph = graph + graph.T
    laplacian = np.diag(graph.sum(axis=1)) - graph
    return np.argsort(eigh(laplacian, subset_by_index=(1, 1))[1][:, 0])


def _improved(order: Indices, links: Array, partners: Indices) -> tuple[Indices, float]:
    """Takes the best of many rearrangements while one lowers the cost."""
    cost = float(_costs(links, order[None])[0])
    for _ in range(int(_BUDGET / (partners.size * len(order)))):
        rivals = order[_moves(np.argsort(order), partners)]
        costs = _costs(links, rivals)
        if costs.min() > cost - 1e-9:
            break
        order, cost = rivals[np.argmin(costs)], float(costs.min())
    return order, cost


def _moves(places: Indices, partners: Indices) -> Indices:
    """Permutations of the places: local swaps, and moves that bring partners together."""
    pairs = np.stack([np.repeat(places, partners.shape[1]), places[partners].ravel()], axis=1)
    low, high = np.unique(np.sort(pairs), axis=0).T[:, :, None]
    at, end = np.arange(len(places)), len(places) - 1

    def reversal(first: Indices | int, last: Indices | int) -> Indices:
        return np.where((first <= at) & (at <= last), first + last - at, at)

    def rotation(first: Indices, last: Indices, by: int) -> Indices:
        length = np.maximum(last - first + 1, 1)
        return np.where((first <= at) & (at <= last), first + (at - first + by) % length, at)

    def local(pattern: tuple[int, ...]) -> Indices:
        """The pattern, applied at each place in turn."""
        firsts = at[: max(len(at) - len(pattern) + 1, 0), None]
        moves = np.tile(at, (len(firsts), 1))
        np.put_along_axis(moves, firsts + np.arange(len(pattern)), firsts + pattern, axis=1)
        return moves

    return np.concatenate(
        [
            *map(local, _SWAPS),
            reversal(low + 1, high),
            reversal(low, high - 1),
            reversal(0, high - 1),
            reversal(low + 1, end),
            rotation(low + 1, high, -1),
            rotation(low, high - 1, 1),
            rotation(low, high, -1),
            rotation(low, high, 1),
        ]
    )


def _costs(links: Array, orders: Indices) -> Array:
    """Each order's negative log-likelihood, if links are exponential with a mean set by distance.

    Links beyond a band share one mean. Those within it share another, or have one for each
    distance, at a price. The best band counts. `links` average 1.
    """
    size = len(links)
    distances = np.arange(1, min(_DISTANCES, size - 2) + 1)
    sums = np.array([links[orders[:, :-d], orders[:, d:]].sum(axis=1) for d in distances])
    counts, pairs = (size - distances)[:, None], size * (size - 1) / 2

    def cost(total: Array, count: Indices | Array, mean: Array) -> Array:
        return np.asarray(count * np.log(mean + _LEAST_MEAN) + total / (mean + _LEAST_MEAN))

    inside, members = sums.cumsum(axis=0), counts.cumsum(axis=0)
    outside, others = (pairs - inside).clip(min=0), pairs - members
    # The mean never grows with the distance.
    far = np.minimum(outside / others, 1)
    flat = cost(inside, members, np.maximum(inside / members, 1))
    falling = np.maximum(np.minimum.accumulate(sums / counts), far)
    graded = (cost(sums, counts, falling) + _PRICE).cumsum(axis=0) - _PRICE
    return np.asarray((np.minimum(flat, graded) + cost(outside, others, far)).min(axis=0))
