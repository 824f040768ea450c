"""`/v1/models/{model_id}/report`."""

from anyio import CapacityLimiter, to_thread
from fastapi import APIRouter
from fastapi.responses import HTMLResponse

from app.http.context import ContextDep
from app.http.problems import problems
from app.models.routes import ModelName
from app.reports import page
from app.reports.subject import read_subject

router = APIRouter(prefix="/v1/models/{model_id}", tags=["Reports"])

# Further reports wait their turn without taking the threads that other requests need.
_DRAWING = CapacityLimiter(2)


@router.get(
    "/report",
    summary="Get a model's report",
    response_class=HTMLResponse,
    responses=problems(404, 409),
)
async def get_report(context: ContextDep, model_id: ModelName) -> HTMLResponse:
    """One page to read, print or forward: accuracy, forecast, coefficients and checks.

    Open the request's URL in a browser. If it asks you to sign in, the password is your API key.
    """
    html = await to_thread.run_sync(
        lambda: page.render(read_subject(context, model_id)), limiter=_DRAWING
    )
    return HTMLResponse(html, headers=page.HEADERS)
