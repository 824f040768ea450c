"""How a shock to one cell spreads."""

from collections.abc import Sequence

from fastapi import Response

from app.errors import Conflict, Invalid
from app.forecasts.options import Options
from app.forecasts.replies import check_size
from app.forecasts.schemas import ImpulseQuery
from app.http.context import RequestContext
from app.http.responses import ArrayResponse
from app.models.service import get_fitted
from app.schemas import format_warnings
from core.model.fitted import NO_STANDARD_ERRORS
from core.model.warnings import explosive


def impulse_response(context: RequestContext, model_id: str, query: ImpulseQuery) -> Response:
    fitted = get_fitted(context, model_id)
    model, rows, columns = fitted.model, fitted.training.rows, fitted.training.columns
    levels = tuple(query.level)
    check_size(context.settings, model, Options(query.horizon, levels))
    if levels and not model.standard_errors:
        raise Conflict(NO_STANDARD_ERRORS)
    i, j = _position("row", query.row, rows), _position("column", query.column, columns)
    intervals = model.impulse_intervals(i, j, query.horizon, levels) if levels else ()
    warnings = [] if model.stable else [explosive(model.spectral_radius)]
    fields = {
        "shock": {"row": rows[i], "column": columns[j]},
        "rows": rows,
        "columns": columns,
        "response": model.impulse_response(i, j, query.horizon),
        "intervals": [vars(interval) for interval in intervals],
        "warnings": format_warnings(warnings, rows, columns),
    }
    return ArrayResponse(fields)


def _position(axis: str, given: str, labels: Sequence[str]) -> int:
    for names in (labels, [str(position) for position in range(len(labels))]):
        if given in names:
            return names.index(given)
    raise Invalid(
        f"`{axis}` is {given[:60]!r}, which is neither one of the dataset's {axis}s, such as "
        f"{labels[0][:60]!r}, nor a position from 0 to {len(labels) - 1}."
    )
