"""Forecasts and impulse responses."""

from collections.abc import Sequence
from typing import Any, Unpack

from kroncast_client._errors import warn
from kroncast_client._flow import Flow, work
from kroncast_client._inputs.encoding import Data, InMemory, is_labelled
from kroncast_client._inputs.grid import Labels
from kroncast_client._inputs.history import arrange
from kroncast_client._operations import datasets, models, resources
from kroncast_client._options import Layout, ReadAndModelOptions, ReadOptions, listed
from kroncast_client._results.grids import Forecast, ImpulseResponse
from kroncast_client._results.resources import Model
from kroncast_client._session import Call, Session, json_body


def forecast(
    session: Session,
    model: Model | str,
    horizon: int = 1,
    *,
    levels: Sequence[float] = (),
    origin: int | None = None,
    history: InMemory | None = None,
    times: Labels | None = None,
    **layout: Unpack[Layout],
) -> Flow[Forecast]:
    """Forecasts `horizon` steps, by default from the end of the model's dataset.

    Args:
        levels: The prediction intervals wanted, in percent, such as `[80, 95]`.
        origin: Forecast from the dataset's first so many steps instead.
        history: Forecast from these observations instead, which are not stored. A frame or an
            xarray array is matched by label; an array is in the dataset's order, oldest first.
        times: The times of a `history` that is an array.
        layout: `time`, `row`, `column` and `value` of a `history`, as for `upload`.
    """
    path = resources.address(Model, model, "forecast")
    if history is None:
        if extra := [*layout, *([] if times is None else ["times"])]:
            raise TypeError(f"forecast() takes no `{extra[0]}` without a `history`.")
        call = Call("GET", path, {"horizon": horizon, "level": listed(levels), "origin": origin})
    elif origin is not None:
        raise TypeError("Give `origin` or `history`, not both.")
    else:
        fields = yield from _history(session, model, history, times, layout)
        body = yield from work(json_body, {**fields, "horizon": horizon, "levels": listed(levels)})
        call = Call("POST", path, body=body)
    result = yield from session.fetch(Forecast, call, model_id=resources.id_of(Model, model))
    resources.pass_on(result.warnings)
    return result


def _history(
    session: Session, model: Model | str, history: InMemory, times: Labels | None, layout: Layout
) -> Flow[dict[str, Any]]:
    if unknown := [name for name in layout if name not in Layout.__annotations__]:
        raise TypeError(f"forecast() got an unexpected keyword argument {unknown[0]!r}")
    dataset = None
    if is_labelled(history):
        if isinstance(model, str):
            model = yield from models.get_model(session, model)
        dataset = yield from datasets.get_dataset(session, model.dataset_id)
    fields, absent = yield from work(arrange, history, times, layout, dataset)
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
    name: str | None = None,
    times: Labels | None = None,
    rows: Labels | None = None,
    columns: Labels | None = None,
    train_size: int | None = None,
    timeout: float | None = None,
    **options: Unpack[ReadAndModelOptions],
) -> Flow[Forecast]:
    """From data to forecast: `upload`, `fit` and `forecast`, with the arguments of each.

    The dataset and the model stay in the service; the forecast's `model_id` leads to them.
    """
    reading: dict[str, Any] = {k: v for k, v in options.items() if k in ReadOptions.__annotations__}
    fitting: dict[str, Any] = {k: v for k, v in options.items() if k not in reading}
    dataset = yield from datasets.upload(
        session, data, name=name, times=times, rows=rows, columns=columns, **reading
    )
    try:
        model = yield from models.fit(
            session, dataset, train_size=train_size, timeout=timeout, **fitting
        )
        return (yield from forecast(session, model, horizon, levels=levels))
    except BaseException as error:
        error.add_note(f"The data was uploaded, and is kept as the dataset {dataset.id}.")
        raise


def impulse_response(
    session: Session, model: Model | str, row: str | float, column: str | float, horizon: int = 10
) -> Flow[ImpulseResponse]:
    """How a shock of 1 to one cell spreads.

    `row` and `column` are labels or, where no label matches, positions from 0.
    """
    path = resources.address(Model, model, "impulse-response")
    call = Call("GET", path, {"row": str(row), "column": str(column), "horizon": horizon})
    result = yield from session.fetch(ImpulseResponse, call)
    resources.pass_on(result.warnings)
    return result
