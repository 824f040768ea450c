"""The warnings about an estimator's solution."""

from collections.abc import Iterator, Sequence

import numpy as np

from core.common import Array, Mask, Notice
from core.estimators.diagnostics import Penalties
from core.estimators.solvers.dense import condition_number, dependent_regressors
from core.estimators.solvers.seriation import Order
from core.estimators.solvers.sweeps import Solution


def solution_warnings(
    solution: Solution, lags: Sequence[int], tol: float, ridge: float
) -> Iterator[Notice]:
    a, b = solution.factors
    live = np.asarray(b.any(axis=(1, 2)))
    if not live.any():
        yield Notice(
            "zero_model",
            "Every coefficient is zero, so the past has no effect on the forecast. Either the "
            "series has no dependence that this model can find, or λ is too large; a tuned λ often "
            "is when rows or columns are on very different scales, so scale them.",
        )
        return
    if not live.all():
        dead = ", ".join(str(lag) for lag, alive in zip(lags, live, strict=True) if not alive)
        yield Notice("zero_term", f"Every coefficient is zero at these lags: {dead}.")
    grams = [_live_part(system.ridged(ridge), live) for system in solution.systems]
    if not solution.converged:
        yield _not_converged(solution, grams, tol)
    rows, columns = (_dependent(gram, int(live.sum())) for gram in grams)
    if rows or columns:
        yield Notice(
            "singular",
            "The data do not determine every coefficient, because some rows or columns are empty "
            "or follow from others, or the series is too short. This is one of the fits that are "
            "equally good; remove those rows and columns, or add data.",
            rows,
            columns,
        )
    free = np.count_nonzero(a) + np.count_nonzero(b) - np.count_nonzero(live)
    observations = solution.systems[0].steps * a.shape[1] * b.shape[1]
    if free >= observations:
        yield Notice(
            "too_few_observations",
            f"The fit has {free} free coefficients for {observations} observed values, so it says "
            "little about new ones. Add data, or use narrower bands or a larger λ.",
        )


def tuning_warnings(penalties: Penalties) -> Iterator[Notice]:
    for matrix, choice in (("A", penalties["a"]), ("B", penalties["b"])):
        if choice["cut_short"] and choice["value"] == choice["grid"][-1]:
            yield Notice(
                "tuning_cut_short",
                f"The λ of {matrix} is the smallest that was tried: below it, {matrix} is too full "
                "to tune in good time. Give a smaller λ, or tune by cross-validation.",
            )


def order_warnings(orders: Sequence[Order]) -> Iterator[Notice]:
    sides = zip(("rows", "columns"), orders, strict=True)
    # Two labels are neighbours in any order.
    if weak := [side for side, order in sides if len(order.positions) > 2 and not order.supported]:
        yield Notice(
            "weak_order",
            f"The learned order of the {' and of the '.join(weak)} fits no better than one could "
            "by chance, so do not read meaning into it. Method sparse needs no order.",
        )


def _live_part(gram: Array, live: Mask) -> Array:
    kept = np.repeat(live, len(gram) // len(live))
    return gram[np.ix_(kept, kept)]


def _dependent(gram: Array, lags: int) -> tuple[int, ...]:
    dependent = dependent_regressors(gram).reshape(lags, -1)
    return tuple(np.flatnonzero(dependent.any(axis=0)).tolist())


def _not_converged(solution: Solution, grams: Sequence[Array], tol: float) -> Notice:
    change = solution.changes[-1]
    condition = max(map(condition_number, grams))
    rounding = 10 * np.finfo(float).eps * condition * np.linalg.norm(solution.factors.b)
    advice = "Raise max_iter or add a ridge."
    if change < rounding:
        advice = (
            "That is as small as rounding error allows for rows or columns this nearly collinear: "
            "centre and scale the series, add a ridge or raise tol."
        )
    return Notice(
        "not_converged",
        f"The fit stopped after {len(solution.changes)} sweeps, still changing by {change:.2g} "
        f"against a tol of {tol:g}. {advice}",
    )
