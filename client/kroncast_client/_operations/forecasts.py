"""Forecasts and impulse responses."""

from collections.abc import Mapping, Sequence
from typing import Any, Unpack

from kroncast_client._errors import warn
from kroncast_client._flow import Flow, offload
from kroncast_client._inputs.covariates import as_scenario
from kroncast_client._inputs.encoding import Data, InMemory, is_labelled
from kroncast_client._inputs.grid import Labels
from kroncast_client._inputs.history import arrange
from kroncast_client._operations import datasets, models, resources
from kroncast_client._options import Axis, Layout, ReadAndModelOptions, ReadOptions, as_list
from kroncast_client._results.resources import Model
from kroncast_client._results.series import Forecast, ImpulseResponse
from kroncast_client._session import Call, Session, json_body


def forecast(
    session: Session,
    model: Model | str,
    horizon: int = 1,
    *,
    levels: Sequence[float] = (),
    quantiles: Sequence[float] = (),
    sum_over: Axis | Sequence[Axis] = (),
    samples: int = 0,
    seed: int = 0,
    covariates: Mapping[str, Any] | None = None,
    explain: bool = False,
    origin: int | None = None,
    history: InMemory | None = None,
    times: Labels | None = None,
    **layout: Unpack[Layout],
) -> Flow[Forecast]:
    """Forecast with a fitted model, by default from the end of its dataset.

    Parameters
    ----------
    model : Model or str
        The model, or its id or alias.
    horizon : int, default=1
        Number of time steps to forecast.
    levels : sequence of float, default=()
        Levels of the prediction intervals, in percent from 1 to below 100, such as [80, 95].
    quantiles : sequence of float, default=()
        Quantiles to give, above 0 and below 1, such as [0.1, 0.5, 0.9].
    sum_over : {"rows", "columns", "time"} or sequence of them, default=()
        Forecast the sums along these axes, with intervals that allow for errors that move
        together. A summed axis keeps one entry: "total", or the last step's time.
    samples : int, default=0
        Number of joint paths to draw. Each value follows its own intervals and bounds.
    seed : int, default=0
        The same seed gives the same paths.
    covariates : dict of str to array-like, optional
        A scenario: values that replace a covariate's stored ones in the forecast steps, shaped
        (horizon,) or (horizon, p1 or 1, p2 or 1). A single value or matrix holds for every step,
        and NaN keeps the stored value. Nothing is stored.
    explain : bool, default=False
        Also give the `baseline` and the `effects` that add up to the `mean`.
    origin : int, optional
        Number of the dataset's leading time steps to use as history; ``origin=100`` forecasts
        step 101 onward. Default: all, including appended ones.
    history : array-like of shape (n, p1, p2), DataFrame, xarray object or Series, optional
        Observations to forecast from instead of the dataset's: at least
        ``model.result.min_history`` time steps. They are not stored. Labelled data is matched
        by label; a plain array must be oldest first, in the dataset's order of rows and columns.
    times : iterable of length n, optional
        Times of a `history` that is a plain array. Default: 0, 1, 2, ..., and a seasonal model
        assumes, with a warning, that the history ends where the dataset does.
    **layout : Layout
        `time`, `row`, `column`, `value` and `variable`: which columns or dimensions of a
        labelled `history` hold each.

    Returns
    -------
    Forecast
        Its `mean`, and the bounds of each interval, have shape (horizon, p1, p2).

    Raises
    ------
    NotFoundError
        If there is no such model.
    ConflictError
        If its fit has not succeeded.
    InvalidRequestError
        If an option is out of range, the history is too short, or a covariate ends too soon.
    TypeError
        If `origin` is given with `history` or `covariates`, or `times` or `layout` without
        `history`.
    ValueError
        If `history` is not numeric, or has labels that the dataset lacks.

    Warns
    -----
    KroncastWarning
        If the forecast is doubtful: for example, the model is explosive or values are missing.

    Examples
    --------
    >>> forecast = client.forecast(model, horizon=4, levels=[80, 95])
    >>> forecast.times, forecast.interval(95).lower.shape
    ([120, 121, 122, 123], (4, 2, 3))

    The total of all cells over the next four steps, and joint paths:

    >>> client.forecast(model, 4, levels=[80], sum_over=["rows", "columns", "time"]).mean.shape
    (1, 1, 1)
    >>> client.forecast(model, 4, samples=100).samples.shape
    (100, 4, 2, 3)

    From an earlier origin, or from observations of your own:

    >>> earlier = client.forecast(model, origin=100)
    >>> np.allclose(earlier.mean, client.forecast(model, history=values[:100]).mean)
    True
    """
    levels, quantiles = as_list(levels), as_list(quantiles)
    covariates = None if covariates is None else dict(covariates)  # It may be a frame.
    joint = {"sum_over": as_list(sum_over), "samples": samples, "seed": seed, "explain": explain}
    options = {"horizon": horizon, **{name: given for name, given in joint.items() if given}}
    if history is None and (extra := [*layout, *([] if times is None else ["times"])]):
        raise TypeError(f"forecast() takes no `{extra[0]}` without a `history`.")
    if history is None and not covariates:
        path = resources.path_of(Model, model, "forecast")
        call = Call(
            "GET", path, {**options, "level": levels, "quantile": quantiles, "origin": origin}
        )
    elif origin is not None:
        other = "covariates" if history is None else "history"
        raise TypeError(f"Give `origin` or `{other}`, not both.")
    else:
        if is_labelled(history) and isinstance(model, str):
            # Its labels are needed, and an alias must not move on to a model that has others.
            model = yield from models.get_model(session, model)
        path = resources.path_of(Model, model, "forecast")
        fields: dict[str, Any] = {
            "covariates": as_scenario(covariates, horizon) if covariates else None
        }
        if history is not None:
            fields |= yield from _history(session, model, history, times, layout)
        fields |= {**options, "levels": levels, "quantiles": quantiles or None}
        body = yield from offload(json_body, fields)
        call = Call("POST", path, body=body)
    result = yield from session.fetch(Forecast, call, model_id=resources.id_of(Model, model))
    resources.emit_warnings(result.warnings)
    return result


def _history(
    session: Session, model: Model | str, history: InMemory, times: Labels | None, layout: Layout
) -> Flow[dict[str, Any]]:
    if unknown := [name for name in layout if name not in Layout.__annotations__]:
        raise TypeError(f"forecast() got an unexpected keyword argument {unknown[0]!r}")
    dataset, shape = None, None
    if is_labelled(history) and isinstance(model, Model):
        shape = model.shape
        dataset = yield from datasets.get_dataset(session, model.dataset_id)
    fields, absent = yield from offload(arrange, history, times, layout, dataset, shape)
    if absent:
        message = f"The history leaves out {absent:,} of the dataset's cells. They are missing."
        warn(message, "absent_cells")
    return fields


def fit_forecast(
    session: Session,
    data: Data,
    horizon: int = 1,
    *,
    levels: Sequence[float] = (),
    quantiles: Sequence[float] = (),
    name: str | None = None,
    times: Labels | None = None,
    rows: Labels | None = None,
    columns: Labels | None = None,
    train_size: int | None = None,
    timeout: float | None = None,
    **options: Unpack[ReadAndModelOptions],
) -> Flow[Forecast]:
    """Upload a series, fit a model to it and forecast, in one call.

    The dataset and the model stay in the service; `Forecast.model_id` identifies the model.

    Parameters
    ----------
    data : path, file, bytes, array-like of shape (T, p1, p2), DataFrame, xarray object or Series
        The series, in any form that `upload` takes.
    horizon : int, default=1
        Number of time steps to forecast, which method "auto" is also fitted for.
    levels : sequence of float, default=()
        Levels of the prediction intervals, in percent from 1 to below 100, such as [80, 95].
    quantiles : sequence of float, default=()
        Quantiles to give, above 0 and below 1, such as [0.1, 0.5, 0.9].
    name : str, optional
        A name for the dataset. Default: that of the file or DataArray, if any.
    times, rows, columns : iterable of length T, p1 and p2, optional
        Times and labels of a plain array. Default: positions from 0.
    train_size : int, optional
        Number of leading time steps to train on. Default: all. The forecast starts from the
        end of the data either way.
    timeout : float, optional
        Maximum number of seconds to wait for the fit. Default: no limit.
    **options : ReadOptions and ModelOptions
        How to read the data, as in `upload`, and how to fit, as in `fit`.

    Returns
    -------
    Forecast
        Its `mean`, and the bounds of each interval, have shape (horizon, p1, p2).

    Raises
    ------
    InvalidRequestError
        If the service cannot use the data or an option, or the data exceeds a limit.
    TypeError, ValueError
        If `data` is not a series of numbers, or has labels of its own and `times`, `rows` or
        `columns` is given.
    OSError
        If the file cannot be read.
    RateLimitError
        If too many jobs are queued.
    JobFailedError, JobCancelledError
        If the job fails or is cancelled.
    JobTimeoutError
        If the job has not finished after `timeout` seconds. It keeps running.

    Warns
    -----
    KroncastWarning
        For each warning of the upload, the fit and the forecast.

    Examples
    --------
    >>> client.fit_forecast(values, horizon=4, levels=[80], method="als")
    <Forecast: 4 steps of 2 × 3, 120 to 123, intervals of 80%>
    """
    reading: dict[str, Any] = {k: v for k, v in options.items() if k in ReadOptions.__annotations__}
    fitting: dict[str, Any] = {k: v for k, v in options.items() if k not in reading}
    if fitting.get("method", "auto") == "auto":
        fitting["horizon"] = horizon
    dataset = yield from datasets.upload(
        session, data, name=name, times=times, rows=rows, columns=columns, **reading
    )
    if dataset.covariates and fitting.get("method", "auto") != "auto":
        fitting["covariates"] = [covariate.name for covariate in dataset.covariates]
    try:
        model = yield from models.fit(
            session, dataset, train_size=train_size, timeout=timeout, **fitting
        )
        return (yield from forecast(session, model, horizon, levels=levels, quantiles=quantiles))
    except BaseException as error:
        error.add_note(f"The data was uploaded, and is kept as the dataset {dataset.id}.")
        raise


def impulse_response(
    session: Session,
    model: Model | str,
    row: str | float,
    column: str | float,
    horizon: int = 10,
    *,
    levels: Sequence[float] = (),
) -> Flow[ImpulseResponse]:
    """Compute how a unit shock to one cell changes the forecasts of all cells.

    Parameters
    ----------
    model : Model or str
        The model, or its id or alias.
    row, column : str or number
        The shocked cell: by label or, where no label matches, by position from 0.
    horizon : int, default=10
        Number of time steps to follow after the shock.
    levels : sequence of float, default=()
        Levels of confidence bands, in percent, for a model fitted with `standard_errors`.

    Returns
    -------
    ImpulseResponse
        Its `response` has shape (horizon + 1, p1, p2); step 0 is the shock itself.

    Raises
    ------
    NotFoundError
        If there is no such model.
    ConflictError
        If its fit has not succeeded, or it lacks the standard errors that `levels` need.
    InvalidRequestError
        If there is no such row or column, or `horizon` is out of range.

    Warns
    -----
    KroncastWarning
        If the model is explosive.

    Examples
    --------
    >>> impulse = client.impulse_response(model, "north", "b", horizon=5)
    >>> impulse.response.shape
    (6, 2, 3)
    >>> impulse.response[0].tolist()
    [[0.0, 1.0, 0.0], [0.0, 0.0, 0.0]]
    """
    path = resources.path_of(Model, model, "impulse-response")
    cell = {"row": str(row), "column": str(column)}
    call = Call("GET", path, {**cell, "horizon": horizon, "level": as_list(levels)})
    result = yield from session.fetch(ImpulseResponse, call)
    resources.emit_warnings(result.warnings)
    return result
