"""The paper's simulated series: random banded or sparse coefficients and standard normal noise."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from core.common import Array, InputError

Seed = int | tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Simulation:
    """A series from `Y_t = A Y_{t-1} B' + E_t`, with its true coefficients.

    Parameters
    ----------
    series : ndarray of shape (T, p1, p2)
        The series, whose errors are independent and standard normal.
    A : ndarray of shape (p1, p1)
        The row coefficients, with `‖A‖_F = 1` and `tr(A) ≥ 0`.
    B : ndarray of shape (p2, p2)
        The column coefficients.
    """

    series: Array
    A: Array
    B: Array


def simulate_banded(
    shape: tuple[int, int, int],
    bandwidths: tuple[int, int] = (2, 1),
    radius: float = 0.5,
    seed: Seed = 0,
) -> Simulation:
    """Simulates a series whose A and B are uniform on [−1, 1] within a band, and zero outside.

    Parameters
    ----------
    shape : (int, int, int)
        The series' (T, p1, p2).
    bandwidths : (int, int), default (2, 1)
        The half-widths of the bands of A and of B.
    radius : float, default 0.5
        `ρ(A) ρ(B)`, the product of the spectral radii, from 0 to below 1. B is scaled to give it.
    seed : int or tuple of int, default 0
        Seeds the coefficients and the errors.

    Returns
    -------
    Simulation
        The series with its A and B.

    Raises
    ------
    InputError
        If an argument is out of range.

    Examples
    --------
    >>> from core import simulate_banded
    >>> simulate_banded((100, 6, 4)).series.shape
    (100, 6, 4)
    """
    if min(bandwidths) < 0:
        raise InputError(f"Bandwidths cannot be negative, but they are {bandwidths}.")

    def draw(rng: np.random.Generator, size: int, side: int) -> Array:
        width = bandwidths[side]
        return np.triu(np.tril(rng.uniform(-1, 1, (size, size)), width), -width)

    return _simulate(shape, draw, radius, seed)


def simulate_sparse(
    shape: tuple[int, int, int],
    densities: tuple[float, float] = (0.3, 0.3),
    radius: float = 0.9,
    seed: Seed = 0,
) -> Simulation:
    """Simulates a series with sparse A and B, whose entries before scaling are ±1 to ±2.

    Parameters
    ----------
    shape : (int, int, int)
        The series' (T, p1, p2).
    densities : (float, float), default (0.3, 0.3)
        Each row of A and of B has `floor(density · p)` entries that are not zero, and at least one.
    radius : float, default 0.9
        `ρ(A) ρ(B)`, the product of the spectral radii, from 0 to below 1. B is scaled to give it.
    seed : int or tuple of int, default 0
        Seeds the coefficients and the errors.

    Returns
    -------
    Simulation
        The series with its A and B.

    Raises
    ------
    InputError
        If an argument is out of range.

    Examples
    --------
    >>> from core import simulate_sparse
    >>> int((simulate_sparse((100, 10, 4)).A != 0).sum())
    30
    """
    if not all(0 < density <= 1 for density in densities):
        raise InputError(f"Densities must be above 0 and at most 1, but they are {densities}.")

    def draw(rng: np.random.Generator, size: int, side: int) -> Array:
        kept = max(1, math.floor(round(densities[side] * size, 9)))
        entries = rng.uniform(1, 2, (size, size))
        entries[:, size // 2 :] *= -1
        entries = rng.permuted(entries, axis=1)
        entries[:, kept:] = 0
        return rng.permuted(entries, axis=1)

    return _simulate(shape, draw, radius, seed)


def _simulate(
    shape: tuple[int, int, int],
    draw: Callable[[np.random.Generator, int, int], Array],
    radius: float,
    seed: Seed,
) -> Simulation:
    if min(shape) < 1:
        raise InputError(f"Each size in the shape must be at least 1, but it is {shape}.")
    if not 0 <= radius < 1:
        raise InputError(f"A stationary series needs a radius from 0 to below 1, not {radius}.")
    steps, p1, p2 = shape
    rng = np.random.default_rng(seed)
    a, b = draw(rng, p1, 0), draw(rng, p2, 1)
    a /= math.copysign(float(np.linalg.norm(a)), np.trace(a))
    b *= radius / (_spectral_radius(a) * _spectral_radius(b))

    state = np.zeros((p1, p2))
    for _ in range(_burn_in(radius)):
        state = a @ state @ b.T + rng.standard_normal((p1, p2))
    series = rng.standard_normal((steps, p1, p2))
    for step in series:
        step += a @ state @ b.T
        state = step
    return Simulation(series, a, b)


def _spectral_radius(matrix: Array) -> float:
    return float(np.abs(np.linalg.eigvals(matrix)).max())


def _burn_in(radius: float) -> int:
    """Steps after which the zero start has faded to a millionth."""
    return min(10_000, math.ceil(math.log(1e-6) / math.log(max(radius, 0.75))))
