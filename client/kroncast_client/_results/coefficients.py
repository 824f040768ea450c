"""A fitted model's matrices."""

from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from kroncast_client._results import plots
from kroncast_client._results.base import Array, Result, need, show_lags, summary
from kroncast_client._results.panels import Matrix

if TYPE_CHECKING:
    import pandas
    import xarray
    from matplotlib.figure import Figure

_MOST_PLOTTED = 4


class Term(Result):
    """`A @ Z[t - lag] @ B.T`, where Z is the preprocessed series."""

    lag: int
    A: Array
    B: Array

    def __repr__(self) -> str:
        return summary("Term", f"lag {self.lag}", f"A {self.A.shape}", f"B {self.B.shape}")


class OwnLag(Result):
    """`D * Z[t - lag]`, cell by cell."""

    lag: int
    D: Array

    def __repr__(self) -> str:
        return summary("OwnLag", f"lag {self.lag}", f"D {self.D.shape}")


class Coefficients(Result):
    """The model is the sum of its `terms` and `own_lags`. Several terms may share a lag."""

    rows: list[str]
    """The labels of A's rows and columns."""
    columns: list[str]
    """The labels of B's rows and columns."""
    terms: list[Term]
    own_lags: list[OwnLag]
    preprocess: dict[str, Any]
    season_length: int | None
    preprocess_parameters: dict[str, Array]
    """What preprocessing learned, as arrays whose last two dimensions are rows and columns."""

    def to_pandas(self) -> "pandas.DataFrame":
        """`lag` and `value`, indexed by matrix (A, B or D), term (from 0), row and column."""
        lines = [
            (m.name, m.term, row, column, m.lag, value)
            for m in self._matrices()
            for (row, column), value in zip(product(m.rows, m.columns), m.values.flat, strict=True)
        ]
        index = ["matrix", "term", "row", "column"]
        return need("pandas").DataFrame(lines, columns=[*index, "lag", "value"]).set_index(index)

    def to_xarray(self) -> "xarray.Dataset":
        """A(term, row, from_row), B(term, column, from_column) and D(own_lag, row, column)."""
        p1, p2 = len(self.rows), len(self.columns)
        a = np.reshape([term.A for term in self.terms], (-1, p1, p1))
        b = np.reshape([term.B for term in self.terms], (-1, p2, p2))
        d = np.reshape([own.D for own in self.own_lags], (-1, p1, p2))
        dataset: xarray.Dataset = need("xarray").Dataset(
            {
                "A": (("term", "row", "from_row"), a),
                "B": (("term", "column", "from_column"), b),
                "D": (("own_lag", "row", "column"), d),
            },
            {
                "lag": ("term", [term.lag for term in self.terms]),
                "own_lag": [own.lag for own in self.own_lags],
                **dict.fromkeys(("row", "from_row"), self.rows),
                **dict.fromkeys(("column", "from_column"), self.columns),
            },
        )
        return dataset

    def plot(self) -> "Figure":
        """Heat maps with exact zeros in grey: of every matrix or, among many, of the largest."""
        norm = np.linalg.norm
        terms = _largest([norm(term.A) * norm(term.B) for term in self.terms])
        own_lags = _largest([norm(own.D) for own in self.own_lags])
        shown = [m for m in self._matrices() if m.term in (own_lags if m.name == "D" else terms)]
        return plots.matrices(shown, 2 * len(self.terms) + len(self.own_lags))

    def _matrices(self) -> list[Matrix]:
        rows, columns, matrices = self.rows, self.columns, []
        for i, term in enumerate(self.terms):
            matrices.append(Matrix("A", i, term.lag, rows, rows, term.A))
            matrices.append(Matrix("B", i, term.lag, columns, columns, term.B))
        for i, own in enumerate(self.own_lags):
            matrices.append(Matrix("D", i, own.lag, rows, columns, own.D))
        return matrices

    def __repr__(self) -> str:
        terms = f"{len(self.terms)} term{'s' * (len(self.terms) != 1)}"
        steps = [name for name, used in self.preprocess.items() if used]
        return summary(
            "Coefficients",
            f"{len(self.rows):,} × {len(self.columns):,} cells",
            self.terms and f"{terms} at lags {show_lags(term.lag for term in self.terms)}",
            self.own_lags and f"own lags {show_lags(own.lag for own in self.own_lags)}",
            steps and f"preprocess [{', '.join(steps)}]",
        )


def _largest(sizes: list[Any]) -> list[int]:
    return sorted(range(len(sizes)), key=sizes.__getitem__)[-_MOST_PLOTTED:]
