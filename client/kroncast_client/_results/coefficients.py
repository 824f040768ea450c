"""A fitted model's matrices."""

from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import Field, field_validator

from kroncast_client._results import plots
from kroncast_client._results.base import (
    Array,
    Mask,
    Result,
    format_lags,
    format_repr,
    import_optional,
)
from kroncast_client._results.covariates import CovariateEffect
from kroncast_client._results.plot_data import Matrix

if TYPE_CHECKING:
    import pandas
    import xarray
    from matplotlib.figure import Figure

_MAX_PLOTTED_TERMS = 4
_INFERRED = ("se", "significant", "debiased")


class Term(Result):
    """One term ``A @ Z[t - lag] @ B.T`` of a model, where Z is the preprocessed series.

    Method "auto" does not mix along a very wide side. That side's matrix is the identity. Beyond
    2,000 labels it is an empty array of shape (0, 0), which frames and plots leave out.

    Attributes
    ----------
    lag : int
        Number of time steps back.
    A : ndarray of shape (p1, p1)
        ``A[i, k]`` weighs the effect of row k on row i.
    B : ndarray of shape (p2, p2)
        ``B[j, k]`` weighs the effect of column k on column j.
    A_se, B_se : ndarray or None, default=None
        Standard errors, if the model was fitted with `standard_errors`. 0 for an entry that is
        held at zero, and NaN for one that the data do not determine.
    A_significant, B_significant : ndarray of bool or None, default=None
        With standard errors: the entries that are not zero, at a false discovery rate of 5%.
    A_debiased, B_debiased : ndarray or None, default=None
        With standard errors, for "sparse" or a `ridge`: the estimates without the penalty.
        Centre confidence intervals on these.
    """

    lag: int
    A: Array
    B: Array
    A_se: Array | None = None
    B_se: Array | None = None
    A_significant: Mask | None = None
    B_significant: Mask | None = None
    A_debiased: Array | None = None
    B_debiased: Array | None = None

    @field_validator("A", "B")
    @classmethod
    def _square(cls, matrix: Array) -> Array:
        return matrix if matrix.size else matrix.reshape(0, 0)

    def __repr__(self) -> str:
        return format_repr("Term", f"lag {self.lag}", f"A {self.A.shape}", f"B {self.B.shape}")


class OwnLag(Result):
    """One elementwise term ``D * Z[t - lag]`` of a model, where Z is the preprocessed series.

    Attributes
    ----------
    lag : int
        Number of time steps back.
    D : ndarray of shape (p1, p2)
        Each cell's coefficient on its own past value.
    """

    lag: int
    D: Array

    def __repr__(self) -> str:
        return format_repr("OwnLag", f"lag {self.lag}", f"D {self.D.shape}")


class Coefficients(Result):
    """A fitted model's coefficients. It predicts the sum of its `terms` and `own_lags`.

    Attributes
    ----------
    rows : list of str, of length p1
        The dataset's row labels, which label both axes of A.
    columns : list of str, of length p2
        The dataset's column labels, which label both axes of B.
    terms : list of Term
        The terms ``A @ Z[t - lag] @ B.T`` of the preprocessed series Z. Several may share a lag.
    own_lags : list of OwnLag
        The elementwise terms ``D * Z[t - lag]``; may be empty.
    preprocess : dict of str to bool
        For each preprocessing step, whether the model applies it.
    season_length : int or None
        Number of time steps in the model's season, if it has one.
    preprocess_parameters : dict of str to ndarray of shape (..., p1, p2)
        What preprocessing learned, such as each cell's mean and scale.
    covariates : list of CovariateEffect, default=[]
        The effect by cell of each covariate that the model uses. Z is what they leave.
    """

    rows: list[str]
    columns: list[str]
    terms: list[Term]
    own_lags: list[OwnLag]
    preprocess: dict[str, Any]
    season_length: int | None
    preprocess_parameters: dict[str, Array]
    covariates: list[CovariateEffect] = Field(default_factory=list)

    def to_pandas(self) -> "pandas.DataFrame":
        """Convert to a long data frame, with one line for each coefficient.

        Returns
        -------
        pandas.DataFrame
            The columns `lag` and `value`, indexed by matrix ("A", "B" or "D"), term (from 0),
            row and column. Standard errors add `se`, `significant` and perhaps `debiased`.

        Raises
        ------
        ImportError
            If pandas is not installed.
        """
        lines = [
            (m.name, m.term, row, column, m.lag, value)
            for m in self._matrices()
            for (row, column), value in zip(product(m.rows, m.columns), m.values.flat, strict=True)
        ]
        index = ["matrix", "term", "row", "column"]
        frame = import_optional("pandas").DataFrame(lines, columns=[*index, "lag", "value"])
        for part, sides in self._inferred().items():
            frame[part] = np.hstack([side.reshape(len(side), -1) for side in sides]).ravel()
        indexed: pandas.DataFrame = frame.set_index(index)
        return indexed

    def to_xarray(self) -> "xarray.Dataset":
        """Convert to labelled arrays.

        Returns
        -------
        xarray.Dataset
            A(term, row, from_row), B(term, column, from_column) and D(own_lag, row, column).
            Standard errors add A_se, B_se and the like, with the dimensions of A and B.

        Raises
        ------
        ImportError
            If xarray is not installed.
        """
        p1, p2 = len(self.rows), len(self.columns)
        mixing = {}
        for name, axis, size in (("A", "row", p1), ("B", "column", p2)):
            matrices = [getattr(term, name) for term in self.terms]
            if all(matrix.size for matrix in matrices):
                stack = np.reshape(matrices, (-1, size, size))
                mixing[name] = (("term", axis, f"from_{axis}"), stack)
        d = np.reshape([own.D for own in self.own_lags], (-1, p1, p2))
        dataset: xarray.Dataset = import_optional("xarray").Dataset(
            {**mixing, "D": (("own_lag", "row", "column"), d)},
            {
                "lag": ("term", [term.lag for term in self.terms]),
                "own_lag": [own.lag for own in self.own_lags],
                **dict.fromkeys(("row", "from_row"), self.rows),
                **dict.fromkeys(("column", "from_column"), self.columns),
            },
        )
        for part, sides in self._inferred().items():
            for name, values in zip("AB", sides, strict=True):
                dataset[f"{name}_{part}"] = (dataset[name].dims, values)
        return dataset

    def plot(self) -> "Figure":
        """Plot the matrices as heat maps, with exact zeros in grey and dots on significant entries.

        Returns
        -------
        matplotlib.figure.Figure
            Shows up to four terms and four own lags: those with the largest norms.

        Raises
        ------
        ImportError
            If matplotlib is not installed.
        """
        norm = np.linalg.norm
        terms = _largest([np.prod([norm(m) for m in (t.A, t.B) if m.size]) for t in self.terms])
        own_lags = _largest([norm(own.D) for own in self.own_lags])
        matrices = self._matrices()
        shown = [m for m in matrices if m.term in (own_lags if m.name == "D" else terms)]
        return plots.matrices(shown, len(matrices))

    def _inferred(self) -> dict[str, list[Any]]:
        """What standard errors add: for each part, the terms' A stacked, and their B."""
        return {
            part: [np.array([getattr(t, f"{name}_{part}") for t in self.terms]) for name in "AB"]
            for part in _INFERRED
            if self.terms and getattr(self.terms[0], f"A_{part}") is not None
        }

    def _matrices(self) -> list[Matrix]:
        rows, columns, matrices = self.rows, self.columns, []
        for i, term in enumerate(self.terms):
            matrices.append(Matrix("A", i, term.lag, rows, rows, term.A, term.A_significant))
            matrices.append(Matrix("B", i, term.lag, columns, columns, term.B, term.B_significant))
        for i, own in enumerate(self.own_lags):
            matrices.append(Matrix("D", i, own.lag, rows, columns, own.D))
        return [matrix for matrix in matrices if matrix.values.size]

    def __repr__(self) -> str:
        terms = f"{len(self.terms)} term{'s' * (len(self.terms) != 1)}"
        steps = [name for name, used in self.preprocess.items() if used]
        return format_repr(
            "Coefficients",
            f"{len(self.rows):,} × {len(self.columns):,} cells",
            self.terms and f"{terms} at lags {format_lags(term.lag for term in self.terms)}",
            self.own_lags and f"own lags {format_lags(own.lag for own in self.own_lags)}",
            self.covariates and f"covariates [{', '.join(c.name for c in self.covariates)}]",
            steps and f"preprocess [{', '.join(steps)}]",
        )


def _largest(sizes: list[Any]) -> list[int]:
    return sorted(range(len(sizes)), key=sizes.__getitem__)[-_MAX_PLOTTED_TERMS:]
