"""The Python SDK of Kroncast, a service that forecasts matrix time series.

Start with `help(Client)`, or `help(AsyncClient)` for asyncio.
"""

from kroncast_client._client import AsyncClient, Client
from kroncast_client._errors import (
    APIError,
    AuthenticationError,
    ConflictError,
    InvalidRequestError,
    JobCancelledError,
    JobError,
    JobFailedError,
    JobTimeoutError,
    KroncastError,
    KroncastWarning,
    NotFoundError,
    RateLimitError,
    ServerError,
    TransportError,
)
from kroncast_client._options import ModelOptions, ReadOptions
from kroncast_client._results.coefficients import Coefficients
from kroncast_client._results.covariates import Covariates
from kroncast_client._results.resources import Backtest, Dataset, DatasetPreview, Model
from kroncast_client._results.series import Forecast, ImpulseResponse, Series
from kroncast_client._results.watching import Anomalies, Performance
from kroncast_client._version import __version__

__all__ = [
    "APIError",
    "Anomalies",
    "AsyncClient",
    "AuthenticationError",
    "Backtest",
    "Client",
    "Coefficients",
    "ConflictError",
    "Covariates",
    "Dataset",
    "DatasetPreview",
    "Forecast",
    "ImpulseResponse",
    "InvalidRequestError",
    "JobCancelledError",
    "JobError",
    "JobFailedError",
    "JobTimeoutError",
    "KroncastError",
    "KroncastWarning",
    "Model",
    "ModelOptions",
    "NotFoundError",
    "Performance",
    "RateLimitError",
    "ReadOptions",
    "Series",
    "ServerError",
    "TransportError",
    "__version__",
]

# Tracebacks and pickles then name the public place, and the private modules are free to move.
for _name in __all__:
    if isinstance(_public := globals()[_name], type):
        _public.__module__ = __name__
