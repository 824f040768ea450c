"""Series whose true coefficients are known, with errors of several kinds."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from core import Term, simulate_banded, simulate_sparse
from core.common import Array
from core.common.dynamics import Dynamics, LagBuffer

Shape = tuple[int, int, int]
Errors = Callable[[np.random.Generator, Shape], Array]

_BURN_IN = 100


def independent(rng: np.random.Generator, shape: Shape) -> Array:
    return rng.standard_normal(shape)


def correlated(rng: np.random.Generator, shape: Shape) -> Array:
    """Two common factors carry about 60% of the variance, which is no Kronecker product."""
    loadings = rng.normal(0.6, 0.6, (2, *shape[1:]))
    common = np.tensordot(rng.standard_normal((shape[0], 2)), loadings, 1)
    return np.asarray(common + rng.standard_normal(shape))


def heavy_tailed(rng: np.random.Generator, shape: Shape) -> Array:
    """Correlated, and multivariate t with five degrees of freedom."""
    return correlated(rng, shape) / np.sqrt(rng.chisquare(5, (shape[0], 1, 1)) / 5)


ERRORS: dict[str, Errors] = {
    "independent": independent,
    "correlated": correlated,
    "correlated, t(5)": heavy_tailed,
}


@dataclass(frozen=True, eq=False)
class Truth:
    terms: tuple[Term, ...]
    series: Array


def run(terms: Sequence[Term], steps: int, errors: Errors, seed: int) -> Truth:
    shape = (_BURN_IN + steps, len(terms[0].A), len(terms[0].B))
    series, dynamics = errors(np.random.default_rng((seed, 1)), shape), Dynamics(tuple(terms))
    past = LagBuffer(lambda lag: np.zeros(shape[1:]), dynamics.depth)
    for step in series:
        step += dynamics.step(past)
        past.append(step)
    return Truth(tuple(terms), series[_BURN_IN:])


def paper_terms(size: tuple[int, int], lags: Sequence[int], sparse: bool, seed: int) -> list[Term]:
    """The paper's banded or sparse A and B at each lag, scaled so that the lags' sum is stable."""
    draw = simulate_sparse if sparse else simulate_banded
    drawn = [draw((1, *size), radius=0.5, seed=(seed, 0, lag)) for lag in lags]
    if len(lags) == 1:
        return [Term(lags[0], drawn[0].A, drawn[0].B)]
    return [
        Term(lag, each.A, each.B * 0.95 / len(lags) / _norm(each.A) / _norm(each.B))
        for lag, each in zip(lags, drawn, strict=True)
    ]


def low_rank_term(size: tuple[int, int], ranks: tuple[int, int], seed: int) -> Term:
    """Singular values are uniform on [0.5, 1] up to the rank, and `‖B ⊗ A‖₂` is 0.8."""
    rng = np.random.default_rng((seed, 0))

    def draw(p: int, rank: int) -> Array:
        left, right = np.linalg.qr(rng.standard_normal((2, p, rank)))[0]
        return np.asarray(left * rng.uniform(0.5, 1, rank) @ right.T)

    a, b = map(draw, size, ranks)
    return Term(1, a, b * 0.8 / _norm(a) / _norm(b))


def _norm(matrix: Array) -> float:
    return float(np.linalg.norm(matrix, 2))
