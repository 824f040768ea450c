"""The Python SDK of Kroncast, a service that forecasts matrix time series."""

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
from kroncast_client._options import ModelOptions
from kroncast_client._results.coefficients import Coefficients
from kroncast_client._results.grids import Forecast, ImpulseResponse, Series
from kroncast_client._results.resources import Backtest, Dataset, Model
from kroncast_client._version import __version__

__all__ = [
    "APIError",
    "AsyncClient",
    "AuthenticationError",
    "Backtest",
    "Client",
    "Coefficients",
    "ConflictError",
    "Dataset",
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
    "RateLimitError",
    "Series",
    "ServerError",
    "TransportError",
    "__version__",
]

# Tracebacks and pickles then name the public place, and the private modules are free to move.
for _name in __all__:
    if isinstance(_public := globals()[_name], type):
        _public.__module__ = __name__
