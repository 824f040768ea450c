"""Keyword options, typed. Only the service validates them, so a newer service's options work."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any, Literal, NotRequired, TypeAlias, TypedDict

import numpy as np

# The SDK's only list of the estimators. A test compares it with the service's.
Method: TypeAlias = Literal["auto", "als", "banded", "sparse", "mle", "projection", "reduced_rank"]
Axis: TypeAlias = Literal["rows", "columns", "time"]
FieldNames: TypeAlias = str | int | Sequence[str | int] | None


class Layout(TypedDict, total=False):
    """Which columns, index levels or dimensions of labelled data hold what.

    Attributes
    ----------
    time : str or list of str, optional
        Name of the column, index level or dimension of times. Default: inferred.
    row, column : str or list of str, optional
        Names of those that hold the row and column labels. Default: inferred.
    value : str or list of str, optional
        Name of the frame's column of values, or of several. Default: inferred.
    variable : str or list of str, optional
        The variable to read from an xarray Dataset. Default: inferred.
    """

    time: FieldNames
    row: FieldNames
    column: FieldNames
    value: FieldNames
    variable: FieldNames


class ReadOptions(Layout, total=False):
    """How the service reads data: keyword arguments of `upload`, `append` and `fit_forecast`.

    The service infers each of them from the data. Give one to overrule it, or when an error
    message asks for it. `Dataset.reading` records what was inferred.

    Attributes
    ----------
    time : str, int or list, optional
        The column, dimension or axis number that holds the times. Several columns, such as a
        year and a month, are combined. Default: inferred.
    row, column : str, int or list, optional
        The column, dimension or axis number that holds the row labels, and the one that holds
        the column labels. Several are combined into one label. Default: inferred.
    value : str or list of str, optional
        The column of values or, in a panel, the columns that become the matrix's columns.
        Default: inferred.
    variable : str, optional
        The variable to read from a NetCDF, .npz or .mat file or an xarray Dataset.
        Default: inferred.
    covariates : str, list of str, or dict of str to array-like, optional
        The columns or variables that are known in advance, such as ["price", "promo"]; later lines
        that have these and no value are the future. With a plain array, the covariates themselves:
        shaped (steps,) or (steps, p1 or 1, p2 or 1), beginning with the values and maybe longer.
    sheet : str or int, optional
        A workbook's sheet, by name or by number from 1. Default: inferred.
    member : str, optional
        The file to read from a zip archive. Default: inferred.
    frequency : str or int, optional
        Spacing of the time steps: an ISO 8601 duration such as "PT6H" or "P3M", "B" for
        business days, the step of numeric times, or "irregular" to take the times as they
        are. One that is coarser than the times aggregates them, as `duplicates` says.
        Default: inferred.
    day_first : bool, optional
        Whether 01/02/2024 is 1 February. Default: inferred.
    time_format : str, optional
        "number", "excel", "unix", or a strftime pattern such as "%y%m%d". Default: inferred.
    calendar : {"standard", "noleap", "all_leap", "360_day", "julian"}, optional
        The calendar of the dates, by its name in the CF conventions. Default: inferred.
    missing_value : str, float or list, optional
        Numbers or texts that mean a missing value, such as -999, besides the usual ones.
    duplicates : {"error", "first", "last", "mean", "sum", "min", "max"}, default="error"
        How to combine different values for the same cell and time.
    row_order, column_order : str or list, optional
        "file", "sorted", or every label in the order wanted. Order matters to a banded fit.
        Default: the data's order, except that a table's unordered numeric labels are sorted.
    decimal : {"point", "comma"}, optional
        The decimal mark. Default: inferred.
    delimiter : {"comma", "semicolon", "tab", "pipe", "space"}, optional
        The field separator of a text file. Default: inferred.
    encoding : str, optional
        The encoding of a text file, such as "cp1250". Default: inferred.
    header_line : int, optional
        The line, from 1, on which a table's header starts; 0 for none. Default: inferred.
    skip_lines : int, str or list, optional
        Lines of a table to ignore, numbered from 1 as in its file; "30-35" is a range.
    table : int, optional
        Which of several tables in a file or sheet, from 1. Default: the first, with a warning.
    drop : str or list, optional
        Row or column labels to leave out, such as "Total". The dataset remembers them.
    absent : {"missing", "zero"}, optional
        What a cell without a line is; in a list of sales, zero. The dataset remembers it.
        Default: what the dataset remembers, or else "missing".
    timezone : str, optional
        An IANA name such as "Europe/Berlin": the clock that times without an offset are on, and
        that daily and weekly seasons follow. The dataset remembers it.
    """

    covariates: FieldNames | Mapping[str, Any]
    sheet: str | int | None
    member: str | None
    frequency: str | int | None
    day_first: bool | None
    time_format: str | None
    calendar: Literal["standard", "noleap", "all_leap", "360_day", "julian"] | None
    missing_value: str | float | Sequence[str | float] | None
    duplicates: Literal["error", "first", "last", "mean", "sum", "min", "max"]
    row_order: str | Sequence[str | float] | None
    column_order: str | Sequence[str | float] | None
    decimal: Literal["point", "comma"] | None
    delimiter: Literal["comma", "semicolon", "tab", "pipe", "space"] | None
    encoding: str | None
    header_line: int | None
    skip_lines: int | str | Sequence[int | str] | None
    table: int | None
    drop: str | float | Sequence[str | float] | None
    absent: Literal["missing", "zero"] | None
    timezone: str | None


class Preprocess(TypedDict, total=False):
    """Preprocessing steps: learned per cell on the training data, and undone in forecasts.

    They apply in this order: log, differences, means, scale.

    Attributes
    ----------
    center : bool, default=False
        Subtract the mean.
    scale : bool, default=False
        Divide by the standard deviation.
    log : bool, default=False
        Take logarithms, with an offset in cells that hold zeros. Negative values are an error.
    difference : bool, default=False
        Subtract the previous value.
    seasonal_difference : bool, default=False
        Subtract the value `season_length` steps earlier.
    seasonal_means : bool, default=False
        Subtract the mean at the same point of the season.
    """

    center: bool
    scale: bool
    log: bool
    difference: bool
    seasonal_difference: bool
    seasonal_means: bool


class Exclusion(TypedDict):
    """Time steps to treat as missing, in training and in forecasts.

    Attributes
    ----------
    start, end : str, number, date or datetime
        The first and the last time. Text is ISO 8601, and a day or a month counts to its end.
    rows, columns : sequence of str, optional
        The labels that it applies to. Default: all.
    """

    start: str | float | date
    end: str | float | date
    rows: NotRequired[Sequence[str | float] | None]
    columns: NotRequired[Sequence[str | float] | None]


class _FitOptions(TypedDict, total=False):
    """`ModelOptions` without those that mean something else in `fit_forecast`."""

    method: Method
    lags: Sequence[int] | None
    tol: float
    max_iter: int
    seed: int
    ridge: float
    bandwidths: tuple[int, int] | Mapping[str, int] | None
    min_bandwidth: int | None
    max_bandwidth: int | None
    order: Literal["given", "learned"] | None
    ordered: Mapping[str, bool] | None
    lambdas: tuple[float, float] | Mapping[str, float] | None
    tuning: Literal["ksc", "cv_min", "cv_1se"] | None
    ranks: tuple[int, int] | Mapping[str, int] | None
    standard_errors: bool
    first: Literal["a", "b"] | None
    stopping: Literal["factors", "kronecker"] | None
    preprocess: Preprocess | None
    season_length: int | None
    outliers: Literal["ignore", "keep"] | None
    exclude: Sequence[Exclusion] | None
    bounds: tuple[float | None, float | None] | Mapping[str, float | None] | None
    combine: bool | None
    holidays: str | None


class ModelOptions(_FitOptions, total=False):
    """How to fit a model: keyword arguments of `fit` and `fit_forecast`, or a model to backtest.

    The model is ``Z[t] = sum(A @ Z[t - lag] @ B.T) + E[t]`` on the preprocessed series Z of
    shape (T, p1, p2), where A is (p1, p1) and B is (p2, p2).

    Attributes
    ----------
    method : str, default="auto"
        The estimator. "auto" screens the data, and combines a matrix autoregression with other
        forecasts by validation; docs/methods.md says when to prefer each of the others.
    lags : sequence of int, optional
        The autoregressive lags, such as [1, 2, 12]. Default: [1], or selected by "auto".
    tol : float, default=1e-6
        Iteration stops when A and B change by less than this, in Frobenius norm.
    max_iter : int, default=500
        Maximum number of iterations, each of which updates A and B once.
    seed : int, default=0
        Seed of the random splits that select the Lasso penalties.
    ridge : float, default=0.0
        Ridge penalty, relative to the diagonal of the Gram matrix. A small one, such as
        0.001, often makes an explosive fit stable.
    bandwidths : (int, int) or {"a": int, "b": int}, optional
        "banded" only: half-widths of the bands of A and B; 0 is a diagonal matrix.
        Default: selected for each row by BIC.
    min_bandwidth : int, optional
        "banded" only: smallest half-width that BIC considers. Default: 1.
    max_bandwidth : int, optional
        "banded" only: largest half-width that BIC considers. Default:
        ``ceil(sqrt(T - max(lags)))``, at most p1 - 1 for A and p2 - 1 for B.
    order : {"given", "learned"}, optional
        "banded" only: "learned" finds the orders of the rows and columns from the data, and
        lays the bands along those. A and B keep the dataset's order. Default: "given".
    ordered : {"rows": bool, "columns": bool}, optional
        "auto" only: whether each side's labels stand in a meaningful order. Other sides get
        bands only along an order that the data show. Default: true for numbers that rise or fall.
    lambdas : (float, float) or {"a": float, "b": float}, optional
        "sparse" only: Lasso penalties on A and B. Default: selected by `tuning`.
    tuning : {"ksc", "cv_min", "cv_1se"}, optional
        "sparse" only: how to select `lambdas`. "ksc", the default, is the kappa selection
        criterion (stability of the selected coefficients), "cv_min" the least
        cross-validation error, and "cv_1se" the largest penalty within one standard error.
    ranks : (int, int) or {"a": int, "b": int}, optional
        "reduced_rank" only: the ranks of A and B. Default: selected by BIC.
    standard_errors : bool, default=False
        "als", "mle", "banded" and "sparse" only: adds standard errors to `Client.coefficients`,
        and allows `levels` in `Client.impulse_response`.
    first : {"a", "b"}, optional
        Iterative estimators only: which matrix is updated first. Default: "a".
    stopping : {"factors", "kronecker"}, optional
        Iterative estimators only: whether `tol` applies to A and B ("factors", the default)
        or to their Kronecker product.
    preprocess : dict of str to bool, optional
        Steps to apply to each cell and undo in forecasts, such as ``{"center": True}``: any
        of "log", "difference", "seasonal_difference", "center", "seasonal_means" and
        "scale". Default: none, or selected by "auto".
    season_length : int, optional
        Number of time steps in a season, for "auto" and for seasonal preprocessing.
        Default: `Dataset.season_length`.
    horizon : int, optional
        How many steps ahead "auto" is to be good; any horizon can still be forecast. Default:
        48 hours, 14 days, 13 weeks, 12 months, 8 quarters or 5 years. In `fit_forecast` and
        `backtest` it is their own `horizon`.
    outliers : {"ignore", "keep"}, optional
        "ignore" finds spikes and passing shocks, names them in a warning and learns without
        them. Default: "ignore" for "auto", and "keep" for the other methods.
    exclude : sequence of dict, optional
        Steps to treat as missing, such as ``[{"start": "2020-03", "end": "2020-06"}]``. The end
        is included and may lie in the future. Each may also list "rows" and "columns" by label.
    bounds : (float, float) or {"lower": float, "upper": float}, optional
        Limits that forecasts, intervals and quantiles stay within; None leaves a side open.
        Default: none, except that "auto" keeps a cell that was never negative at or above 0.
    combine : bool, optional
        "auto" only: False keeps it to the matrix autoregression, so that the coefficients
        describe all of it. Default: True.
    covariates : sequence of str, optional
        Names of the dataset's covariates to use; [] for none. Default: "auto" tries all and keeps
        those that help, and the other methods use none.
    holidays : str, optional
        A country or region, such as "US" or "DE-BY", whose holidays and the days around them may
        have an effect. The dataset must have real dates.
    """

    horizon: int | None
    covariates: Sequence[str] | None


class ReadAndModelOptions(ReadOptions, _FitOptions, total=False):
    """The keyword options of `fit_forecast`."""


def model_fields(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options as the service takes them."""
    fields = dict(options)
    for name in ("bandwidths", "lambdas", "ranks"):
        if isinstance(pair := fields.get(name), tuple | list) and len(pair) == 2:
            fields[name] = {"a": pair[0], "b": pair[1]}
    if isinstance(pair := fields.get("bounds"), tuple | list) and len(pair) == 2:
        fields["bounds"] = {"lower": pair[0], "upper": pair[1]}
    if isinstance(given := fields.get("exclude"), tuple | list):
        fields["exclude"] = [_exclusion(e) if isinstance(e, Mapping) else e for e in given]
    if fields.get("covariates") is not None:
        fields["covariates"] = as_list(fields["covariates"])
    return fields


def _exclusion(given: Mapping[str, Any]) -> dict[str, Any]:
    """With its dates and labels as text."""
    fields = dict(given)
    for name in ("start", "end"):
        if isinstance(time := fields.get(name), date):
            fields[name] = time.isoformat()
        elif isinstance(time, np.datetime64):
            fields[name] = str(time)
    for name in ("rows", "columns"):
        if fields.get(name) is not None:
            fields[name] = [str(label) for label in as_list(fields[name])]
    return fields


def as_list(given: Any) -> list[Any]:
    """None, one value or several, as a list."""
    if given is None:
        return []
    return [given] if isinstance(given, str) or not hasattr(given, "__iter__") else list(given)


def time_text(time: date | str | float | None) -> str | None:
    """A time as a query takes it."""
    if isinstance(time, date):
        return time.isoformat()
    return None if time is None else str(time)
