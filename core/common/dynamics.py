"""The recursion `Z[t] = Σ A Z[t − lag] B' + Σ D ∘ Z[t − lag]` on the preprocessed series."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from core.common.arrays import Array, Indices

# With many lags and small matrices, the interpreter takes longer than the arithmetic.
_MANY_LAGS = 5
_FEW_CELLS = 2048

Past = Callable[[int], Array]
"""Given a lag, returns the matrix, or stack of matrices, that many steps back."""


@dataclass(frozen=True, eq=False)
class Term:
    """The term `A Z[t − lag] B'` of a model, where Z is the preprocessed series.

    Method "auto" does not mix along a very wide side. That side's matrix is the identity. Beyond
    2,000 labels it is given as an empty array of shape (0, 0).

    Parameters
    ----------
    lag : int
        The number of time steps that the term looks back.
    A : ndarray of shape (p1, p1)
        `A[i, k]` is the effect of row k on row i.
    B : ndarray of shape (p2, p2)
        `B[j, l]` is the effect of column l on column j.
    """

    lag: int
    A: Array
    B: Array


@dataclass(frozen=True, eq=False)
class OwnLag:
    """The term `D ∘ Z[t − lag]` of a model: each cell's effect on its own future.

    Parameters
    ----------
    lag : int
        The number of time steps that the term looks back.
    D : ndarray of shape (p1, p2)
        Each cell's coefficient.
    """

    lag: int
    D: Array


class LagBuffer:
    """A `Past` that can be continued, keeping only the `depth` latest new steps."""

    def __init__(self, before: Past, depth: int) -> None:
        self._before = before
        self._added: deque[Array] = deque(maxlen=depth)

    def __call__(self, lag: int) -> Array:
        added = len(self._added)
        return self._added[-lag] if lag <= added else self._before(lag - added)

    def append(self, step: Array) -> None:
        self._added.append(step)


@dataclass(frozen=True, eq=False)
class Dynamics:
    """The coefficients of a model. Several terms may share a lag."""

    terms: tuple[Term, ...] = ()
    own_lags: tuple[OwnLag, ...] = ()

    @cached_property
    def lags(self) -> tuple[int, ...]:
        return tuple(sorted({t.lag for t in self.terms} | {own.lag for own in self.own_lags}))

    @property
    def depth(self) -> int:
        """How far back the recursion looks."""
        return self.lags[-1]

    def step(self, past: Past) -> Array:
        """The expected next matrix, or one for each series of a stack."""
        if len(self.lags) >= _MANY_LAGS and past(1).ndim == 2 and past(1).size <= _FEW_CELLS:
            return self.step_from(np.array([past(lag) for lag in self.lags]))
        total = None
        for term in self.terms:
            part = _sandwich(term, past(term.lag))
            total = part if total is None else np.add(total, part, out=total)
        for own in self.own_lags:
            part = own.D * past(own.lag)
            total = part if total is None else np.add(total, part, out=total)
        assert total is not None
        return total

    def step_from(self, lagged: Array) -> Array:
        """As `step`, in a few array operations, from the matrices (lags, p1, p2) at `lags`."""
        own, places, a, b = self._stacked
        total = np.einsum("lij,lij->ij", own, lagged) if own.size else np.zeros(lagged.shape[1:])
        if len(places):
            mixed = a @ lagged[places] if a.size else lagged[places]
            total += (mixed @ b if b.size else mixed).sum(axis=0)
        return np.asarray(total)

    @cached_property
    def _stacked(self) -> tuple[Array, Indices, Array, Array]:
        """D at each of `lags`; and each term's place among them, its A and its B transposed."""
        own = np.zeros((len(self.lags), *(self.own_lags[0].D.shape if self.own_lags else (0, 0))))
        for part in self.own_lags:
            own[self.lags.index(part.lag)] += part.D
        places = np.searchsorted(self.lags, [term.lag for term in self.terms])
        return (
            own,
            places,
            np.array([t.A for t in self.terms]),
            np.array([t.B.T for t in self.terms]),
        )

    def fitted(self, z: Array, start: int) -> Array:
        """The one-step predictions of `z[start:]`; `start` is at least `depth`."""
        return self.step(lambda lag: z[start - lag : len(z) - lag])

    def reweighted(self, weight: Callable[[int], float]) -> "Dynamics":
        """The coefficients of each lag times `weight(lag)`. A keeps its norm."""
        return Dynamics(
            tuple(_times(t, weight(t.lag)) for t in self.terms),
            tuple(OwnLag(own.lag, own.D * weight(own.lag)) for own in self.own_lags),
        )


def _times(term: Term, weight: float) -> Term:
    if term.B.size:
        return Term(term.lag, term.A, term.B * weight)
    return Term(term.lag, term.A * weight, term.B)


def _sandwich(term: Term, z: Array) -> Array:
    """`A z B'`. A stack goes through few large products, not one for each matrix."""
    if not term.B.size:
        return term.A @ z
    if not term.A.size:
        return z @ term.B.T
    if z.ndim == 2:
        return term.A @ z @ term.B.T
    _, p1, p2 = z.shape
    mixed = np.tensordot(z, term.A, (1, 1)).transpose(0, 2, 1) if p1 > 4 * p2 else term.A @ z
    return (mixed.reshape(-1, p2) @ term.B.T).reshape(z.shape)


def average(members: Sequence[Dynamics], weights: Sequence[float]) -> Dynamics:
    """The dynamics whose one-step prediction is the weighted sum of the members'."""
    terms: list[Term] = []
    own: dict[int, Array] = {}
    for member, weight in zip(members, weights, strict=True):
        terms += [_times(t, weight) for t in member.terms]
        for part in member.own_lags:
            own[part.lag] = own.get(part.lag, 0.0) + weight * part.D
    return Dynamics(
        tuple(terms),
        tuple(OwnLag(lag, own[lag]) for lag in sorted(own)),
    )
