"""The paper's formulas as they are written: stacked designs, `lstsq` and scikit-learn's Lasso."""

import numpy as np
from sklearn.linear_model import Lasso
from sklearn.metrics import cohen_kappa_score


def designs(series, lags, other):
    """For A, each step's regressors (p2, L·p1) and responses (p2, p1). Transpose to get B's."""
    times = range(max(lags), len(series))
    x = [
        np.hstack([b @ series[t - lag].T for lag, b in zip(lags, other, strict=True)])
        for t in times
    ]
    return np.array(x), np.array([series[t].T for t in times])


def stack(steps):
    return steps.reshape(-1, steps.shape[2])


def least_squares(x, y):
    return np.linalg.lstsq(stack(x), stack(y))[0].T


def ridge(strength):
    def solve(x, y):
        extra = np.diag(np.sqrt(strength) * np.linalg.norm(stack(x), axis=0))
        zeros = np.zeros((len(extra), y.shape[2]))
        return np.linalg.lstsq(np.vstack([stack(x), extra]), np.vstack([stack(y), zeros]))[0].T

    return solve


def band_fits(x, y, row, widths):
    """The BIC and the coefficients of one row at each bandwidth."""
    size, count = y.shape[2], len(stack(y))
    for width in widths:
        inside = np.abs(np.arange(x.shape[2]) % size - row) <= width
        coefficients = np.zeros(x.shape[2])
        coefficients[inside] = np.linalg.lstsq(stack(x)[:, inside], stack(y)[:, row])[0]
        rss = np.sum((stack(y)[:, row] - stack(x) @ coefficients) ** 2)
        price = np.log(np.log(count)) / count * np.log(max(size, count))
        yield np.log(rss) + price * inside.sum(), coefficients


def banded(narrowest=1, widest=None):
    def solve(x, y):
        size = y.shape[2]
        last = min(size - 1, int(np.ceil(np.sqrt(len(y)))) if widest is None else widest)
        fits = (band_fits(x, y, row, range(narrowest, last + 1)) for row in range(size))
        return np.array([min(row, key=lambda fit: fit[0])[1] for row in fits])

    return solve


def lasso(penalty):
    def solve(x, y):
        model = Lasso(penalty / (2 * y.shape[1]), fit_intercept=False, tol=1e-13, max_iter=10**5)
        return model.fit(stack(x), stack(y)).coef_

    return solve


def half_step(series, lags, other, solve):
    return np.array(np.split(solve(*designs(series, lags, other)), len(lags), axis=1))


def normalise(a):
    return np.array([m / np.linalg.norm(m) * np.sign(np.trace(m)) for m in a])


def iterate(series, lags, solvers, b):
    """A and B, each shaped (L, p, p), at the fixed point that the sweeps reach from `b`."""
    for _ in range(2000):
        a = normalise(half_step(series, lags, b, solvers[0]))
        before, b = b, half_step(series.swapaxes(1, 2), lags, a, solvers[1])
        if np.linalg.norm(b - before) < 1e-10:
            return a, b
    raise AssertionError("The oracle did not converge.")


def als(series, lags):
    identity = np.array([np.eye(series.shape[2])] * len(lags))
    return iterate(series, lags, (least_squares, least_squares), identity)


def stability(x, y, penalty, halves):
    kappas = []
    for half in halves:
        rest = np.setdiff1d(np.arange(len(y)), half)
        one, other = (lasso(penalty)(x[part], y[part]).ravel() != 0 for part in (half, rest))
        trivial = len({*one, *other}) == 1
        kappas.append(-1 if trivial else cohen_kappa_score(one, other))
    return np.mean(kappas)


def held_out_errors(x, y, penalty, folds):
    for fold in folds:
        rest = np.setdiff1d(np.arange(len(y)), fold)
        yield np.mean((y[fold] - x[fold] @ lasso(penalty)(x[rest], y[rest]).T) ** 2)


def residuals(series, terms):
    last = max(term.lag for term in terms)
    return series[last:] - sum(t.A @ series[last - t.lag : -t.lag] @ t.B.T for t in terms)


def mle(series):
    """Chen, Xiao and Yang's four updates, for one lag."""
    past, present = series[:-1], series[1:]
    (a,), (b,) = als(series, (1,))
    rows, columns = np.eye(len(a)), np.eye(len(b))
    for _ in range(200):
        q = past @ b.T
        weighted = np.linalg.solve(columns, q.mT)
        a = (present @ weighted).sum(0) @ np.linalg.inv((q @ weighted).sum(0))
        a = normalise([a])[0]
        r = a @ past
        weighted = np.linalg.solve(rows, r)
        b = (present.mT @ weighted).sum(0) @ np.linalg.inv((r.mT @ weighted).sum(0))
        errors = present - r @ b.T
        columns = (errors.mT @ np.linalg.solve(rows, errors)).mean(0) / len(a)
        rows = (errors @ np.linalg.solve(columns, errors.mT)).mean(0) / len(b)
    return a, b


def projection(series, lags):
    """For each lag, the `B ⊗ A` nearest to the coefficients of the vector autoregression."""
    _, p1, p2 = series.shape
    vectors = series.mT.reshape(len(series), -1)
    x = np.hstack([vectors[max(lags) - lag : -lag] for lag in lags])
    for phi in np.split(np.linalg.lstsq(x, vectors[max(lags) :])[0].T, len(lags), axis=1):
        blocks = [block.ravel() for row in np.split(phi, p2) for block in np.split(row, p2, axis=1)]
        u, s, vt = np.linalg.svd(np.array(blocks))
        yield s[0] * np.kron(u[:, 0].reshape(p2, p2), vt[0].reshape(p1, p1))
