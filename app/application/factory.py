"""Joins the features into one ASGI application."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version
from typing import Any

from fastapi import Depends, FastAPI
from fastapi_offline import FastAPIOffline

from app.application import openapi, operations
from app.application.services import open_services
from app.backtests import routes as backtests
from app.datasets import routes as datasets
from app.forecasts import routes as forecasts
from app.http.access import DOCS_FILES, AccessControl
from app.http.bodies import BodyLimit
from app.http.budget import MemoryBudget
from app.http.direct import include_router, operation_id
from app.http.problems import handle_errors
from app.http.query import checked_query, published_parameters
from app.jobs.waiting import Waiters
from app.models import routes as models
from app.reports import routes as reports
from app.settings import Settings
from app.watching import routes as watching

_FEATURES = (forecasts, datasets, models, watching, reports, backtests)

_DESCRIPTION = """\
Forecasts a time series of matrices with the autoregression `Y[t] = A Y[t-1] B' + E[t]`.

1. **Upload** a series with `POST /v1/datasets`.
2. **Fit** a model with `POST /v1/models`, giving the dataset's `id`.
3. **Forecast** with `GET /v1/models/{model_id}/forecast`.
4. **Read** its report by opening `/v1/models/{model_id}/report` in the browser.

Arrays are nested lists, time first, and a missing value is `null`.
If the service has API keys, press **Authorize** first.
"""


def create_app(settings: Settings) -> FastAPI:
    """The API on a database that is already migrated."""

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[dict[str, Any]]:
        parameters = {
            operation["operationId"]: published_parameters(operation)
            for _, operation in openapi.operations(app.openapi())
        }
        with open_services(settings) as services:
            yield {
                "services": services,
                "query_parameters": parameters,
                "release_waiters": services[Waiters].release,
            }

    app = FastAPIOffline(
        title="Kroncast",
        version=version("kroncast"),
        description=_DESCRIPTION,
        lifespan=lifespan,
        redoc_url=None,
        static_url=DOCS_FILES,
        generate_unique_id_function=operation_id,
        openapi_tags=[{"name": name, "description": text} for name, text in openapi.TAGS.items()],
        swagger_ui_parameters={
            "tryItOutEnabled": True,
            "validatorUrl": None,
            "defaultModelsExpandDepth": 0,
        },
    )
    for feature in _FEATURES:
        include_router(app, feature.router, dependencies=[Depends(checked_query)])
    app.include_router(operations.router)
    app.add_middleware(MemoryBudget, settings.memory_budget_bytes, settings.memory_wait_seconds)
    app.add_middleware(BodyLimit, max_bytes=settings.max_body_bytes)
    app.add_middleware(AccessControl, settings=settings)
    handle_errors(app)
    openapi.complete(app.openapi())
    return app
