"""The two things that pass between the parts of the engine: factors and normal equations."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from core.common import Array, Term
from core.common.arrays import Indices

Side = Literal["a", "b"]


class Factors(NamedTuple):
    """The A of every lag, shaped (L, p1, p1), and the B of every lag, shaped (L, p2, p2)."""

    a: Array
    b: Array

    @classmethod
    def identity(cls, lags: int, p1: int, p2: int) -> "Factors":
        return cls(np.tile(np.eye(p1) / p1**0.5, (lags, 1, 1)), np.tile(np.eye(p2), (lags, 1, 1)))

    def signed(self) -> "Factors":
        """The same model with `tr(A) ≥ 0` at every lag."""
        signs = np.where(np.trace(self.a, axis1=1, axis2=2) < 0, -1.0, 1.0)[:, None, None]
        # Adding zero turns −0.0 into 0.0.
        return Factors(self.a * signs + 0.0, self.b * signs + 0.0)

    def terms(self, lags: Sequence[int]) -> tuple[Term, ...]:
        return tuple(Term(lag, a, b) for lag, a, b in zip(lags, self.a, self.b, strict=True))


@dataclass(frozen=True, eq=False)
class System:
    """All that the data say about one side's p × p matrices while the other side is held.

    For A, `Q_t` stacks `Y_{t-l} B_l'` over the L lags; for B, everything is transposed. The unknown
    is `[A_1 … A_L]`, shaped (p, L·p).
    """

    gram: Array
    """`G = Σ Q_t Q_t'`, shaped (L·p, L·p)."""
    cross: Array
    """`C = Σ Y_t Q_t'`, shaped (p, L·p)."""
    squares: Array
    """The sum of squares of each row of Y, shaped (p,)."""
    steps: int
    """The number of time steps summed."""
    width: int
    """The size of the other side: each step gives each row this many observations."""
    rough: bool = False
    """Summed in single precision."""

    def __sub__(self, part: "System") -> "System":
        """The system of the time steps outside `part`."""
        return System(
            self.gram - part.gram,
            self.cross - part.cross,
            self.squares - part.squares,
            self.steps - part.steps,
            self.width,
        )

    def reordered(self, order: Indices) -> "System":
        """The system of the series with this side's labels taken in `order`."""
        regressors = np.arange(len(self.gram)).reshape(-1, len(order))[:, order].ravel()
        return replace(
            self,
            gram=self.gram[np.ix_(regressors, regressors)],
            cross=self.cross[np.ix_(order, regressors)],
            squares=self.squares[order],
        )

    def ridged(self, ridge: float) -> Array:
        """`G + ridge · diag(G)`."""
        return self.gram + np.diag(ridge * self.gram.diagonal()) if ridge else self.gram

    def zeroing_penalty(self) -> float:
        """The least λ at which the Lasso sets every coefficient to zero."""
        return 2 * float(np.abs(self.cross).max()) / self.steps

    def rss(self, coefficients: Array) -> float:
        """The residual sum of squares that (p, L·p) coefficients leave."""
        explained = np.vdot(coefficients, 2 * self.cross - coefficients @ self.gram)
        return max(float(self.squares.sum() - explained), 0.0)


Solver = Callable[[System], Array]
"""Turns a system into (p, L·p) coefficients."""


def side_by_side(factors: Array) -> Array:
    """(L, p, p) factors as (p, L·p) coefficients."""
    return factors.transpose(1, 0, 2).reshape(factors.shape[1], -1)


def stacked(coefficients: Array) -> Array:
    """(p, L·p) coefficients as (L, p, p) factors."""
    size = len(coefficients)
    return np.ascontiguousarray(coefficients.reshape(size, -1, size).transpose(1, 0, 2))
