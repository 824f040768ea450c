"""Forecasts and impulse responses under `/v1/models/{model_id}`."""

from typing import Annotated, Literal

from fastapi import APIRouter, Body, Query, Response

from app.datasets.examples import SERIES
from app.forecasts import schemas, service
from app.models.routes import ModelId
from app.schemas import Horizon, Levels, Steps, caveats
from app.series import long_csv
from app.web.context import Caller
from app.web.problems import problems
from app.web.responses import CSV, ArrayResponse, also_as, csv_file

router = APIRouter(
    prefix="/v1/models/{model_id}", tags=["Forecasts"], responses=problems(404, 409, 413)
)

Format = Literal["json", "csv"]
StepsAhead = Annotated[Horizon, Query(description="How many steps ahead.")]
Label = Annotated[
    str,
    Query(
        description="A label or, if none matches, a position from 0.",
        openapi_examples={"The first": {"value": "0"}},
    ),
]

_HISTORY = {"history": SERIES["values"], "times": SERIES["times"], "horizon": 3, "levels": [80, 95]}


@router.get(
    "/forecast",
    summary="Forecast from the dataset",
    response_model=schemas.Forecast,
    responses=also_as(CSV),
)
def get_forecast(
    caller: Caller,
    model_id: ModelId,
    level: Annotated[
        Levels, Query(default_factory=list, description="A prediction interval, in percent.")
    ],
    horizon: StepsAhead = 1,
    origin: Annotated[
        Steps | None, Query(description="Forecast from the dataset's first so many steps.")
    ] = None,
    format: Format = "json",
) -> Response:
    """From the dataset's latest observations, appended ones included."""
    return _reply(service.from_dataset(caller, model_id, horizon, level, origin), format)


@router.post(
    "/forecast",
    summary="Forecast from your own observations",
    response_model=schemas.Forecast,
    responses=problems(400) | also_as(CSV),
)
def forecast_from_history(
    caller: Caller,
    model_id: ModelId,
    body: Annotated[
        schemas.History, Body(openapi_examples={"For the example dataset": {"value": _HISTORY}})
    ],
    format: Format = "json",
) -> Response:
    """Nothing is stored. A longer history gives better intervals and fills gaps better."""
    return _reply(service.from_history(caller, model_id, body), format)


@router.get(
    "/impulse-response",
    summary="Trace a shock to one cell",
    response_model=schemas.ImpulseResponse,
)
def get_impulse_response(
    caller: Caller, model_id: ModelId, row: Label, column: Label, horizon: StepsAhead = 10
) -> Response:
    """How a shock of 1 spreads: in the data's units, or in log units if the model takes logs."""
    return ArrayResponse(service.impulse_response(caller, model_id, row, column, horizon))


def _reply(labelled: service.Labelled, format: Format) -> Response:
    forecast, rows, columns = labelled.forecast, labelled.dataset.rows, labelled.dataset.columns
    if format == "json":
        return ArrayResponse(
            {
                "times": labelled.timeline.labels(),
                "rows": rows,
                "columns": columns,
                "mean": forecast.mean,
                "intervals": [vars(interval) for interval in forecast.intervals],
                "warnings": caveats(forecast.notices, rows, columns),
            }
        )
    values = {"mean": forecast.mean}
    for interval in forecast.intervals:
        values[f"lower_{interval.level:.15g}"] = interval.lower
        values[f"upper_{interval.level:.15g}"] = interval.upper
    response = csv_file(long_csv(labelled.timeline, rows, columns, values), "forecast")
    if forecast.notices:
        # A table has no place for warnings, and an explosive forecast must not pass unmarked.
        response.headers["Kroncast-Warnings"] = ", ".join(n.code for n in forecast.notices)
    return response
