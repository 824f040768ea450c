"""The two clients. Each method is a flow of `_operations`, run by blocking or by awaiting."""

import os
import re
from collections.abc import Callable, Coroutine
from typing import Any, ClassVar, Concatenate, Generic, Self, TypeVar

import httpx

from kroncast_client._flow import Flow, P, T, run, run_async
from kroncast_client._help import document
from kroncast_client._operations import (
    backtests,
    covariates,
    datasets,
    forecasts,
    jobs,
    models,
    service,
    watching,
)
from kroncast_client._session import Session
from kroncast_client._version import __version__

_DEFAULT_URL = "http://127.0.0.1:8000"
# The service reads a whole upload before it answers, which takes a while for a large table.
_DEFAULT_TIMEOUT = httpx.Timeout(120, connect=5)

Http = TypeVar("Http", httpx.Client, httpx.AsyncClient)
Transport = TypeVar("Transport")


class _Base(Generic[Http, Transport]):
    _http_class: ClassVar[Callable[..., Any]]

    def __init__(
        self,
        url: str | None = None,
        *,
        api_key: str | None = None,
        timeout: float | httpx.Timeout | None = _DEFAULT_TIMEOUT,
        max_retries: int = 4,
        progress: bool | None = None,
        transport: Transport | None = None,
    ) -> None:
        """Create a client. No request is sent until a method is called.

        Parameters
        ----------
        url : str, optional
            Address of the service. Default: the environment variable `KRONCAST_URL`, or else
            http://127.0.0.1:8000.
        api_key : str, optional
            Default: the environment variable `KRONCAST_API_KEY`, or else no key. It never appears
            in a repr or an error.
        timeout : float, httpx.Timeout or None, default 120 s, and 5 s to connect
            Seconds for which a connection may be silent; None for no limit. It does not limit
            how long a fit or a backtest may run.
        max_retries : int, default=4
            Number of retries after a connection error or HTTP status 429, 502, 503 or 504.
        progress : bool, optional
            Whether to show a progress bar while waiting for a job. Default: only on a terminal
            or in a notebook.
        transport : httpx.BaseTransport or httpx.AsyncBaseTransport, optional
            A custom transport, for certificates, proxies or tests. Default: that of httpx.

        Raises
        ------
        ValueError
            If `url` is not an HTTP address, or `api_key` is not one line of ASCII.
        """
        self._http: Http = type(self)._http_class(
            base_url=_base_url(url),
            headers={"User-Agent": f"kroncast-client/{__version__}", **_credentials(api_key)},
            timeout=timeout,
            transport=transport,
        )
        self._session = Session(self._http, max_retries, progress)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._session.url!r})"


def _base_url(url: str | None) -> str:
    if url is None:
        url = os.environ.get("KRONCAST_URL") or _DEFAULT_URL
    # The message leaves the text out: it may hold a password, or be the key in the wrong place.
    if not re.fullmatch(r"(?i)https?://[^/?#\s]+[^?#\s]*", url := str(url).strip()):
        raise ValueError(f"`url` or KRONCAST_URL must be an address such as {_DEFAULT_URL}.")
    return url


def _credentials(api_key: str | None) -> dict[str, str]:
    key = (os.environ.get("KRONCAST_API_KEY", "") if api_key is None else api_key).strip()
    # Left to httpx, the error about such a header would quote the key.
    if not (key.isascii() and key.isprintable()):
        raise ValueError("`api_key` or KRONCAST_API_KEY must be one line of ASCII. Copy it again.")
    return {"Authorization": f"Bearer {key}"} if key else {}


def _blocking(
    flow: Callable[Concatenate[Session, P], Flow[T]],
) -> Callable[Concatenate["Client", P], T]:
    def method(self: "Client", /, *args: P.args, **kwargs: P.kwargs) -> T:
        return run(flow(self._session, *args, **kwargs), self._http)

    document(method, flow)
    return method


def _awaitable(
    flow: Callable[Concatenate[Session, P], Flow[T]],
) -> Callable[Concatenate["AsyncClient", P], Coroutine[Any, Any, T]]:
    async def method(self: "AsyncClient", /, *args: P.args, **kwargs: P.kwargs) -> T:
        return await run_async(flow(self._session, *args, **kwargs), self._http)

    document(method, flow)
    return method


class Client(_Base[httpx.Client, httpx.BaseTransport]):
    """A blocking client of a Kroncast service. Threads may share one.

    A series is an array of shape (T, p1, p2): T time steps of a matrix with p1 rows and p2
    columns. A cell is one row and column. `upload` stores a series as a dataset, `fit` fits a
    model to it, and `forecast` forecasts with the model; `fit_forecast` does all three.

    The constructor's parameters are described under `__init__`. Use the client in a `with`
    block, or call `close`, to release its connections.

    See Also
    --------
    AsyncClient : The same methods, for asyncio.

    Examples
    --------
    The examples of the methods and results continue from this one.

    >>> import numpy as np
    >>> from kroncast_client import Client
    >>> values = np.random.default_rng(0).normal(size=(120, 2, 3))
    >>> for t in range(1, 120):
    ...     values[t] += 0.6 * values[t - 1]
    >>> client = Client()
    >>> dataset = client.upload(values, rows=["north", "south"], columns=["a", "b", "c"])
    >>> model = client.fit(dataset, method="als")
    >>> client.forecast(model, horizon=4).mean.shape
    (4, 2, 3)
    """

    _http_class = httpx.Client

    upload = _blocking(datasets.upload)
    append = _blocking(datasets.append)
    remove_observations = _blocking(datasets.remove_observations)
    values = _blocking(datasets.values)
    add_covariates = _blocking(covariates.add_covariates)
    covariates = _blocking(covariates.covariates)
    get_dataset = _blocking(datasets.get_dataset)
    list_datasets = _blocking(datasets.list_datasets)
    delete_dataset = _blocking(datasets.delete_dataset)
    fit = _blocking(models.fit)
    refit = _blocking(models.refit)
    coefficients = _blocking(models.coefficients)
    diagnostics = _blocking(models.diagnostics)
    report = _blocking(models.report)
    get_model = _blocking(models.get_model)
    list_models = _blocking(models.list_models)
    delete_model = _blocking(models.delete_model)
    forecast = _blocking(forecasts.forecast)
    fit_forecast = _blocking(forecasts.fit_forecast)
    impulse_response = _blocking(forecasts.impulse_response)
    anomalies = _blocking(watching.anomalies)
    performance = _blocking(watching.performance)
    backtest = _blocking(backtests.backtest)
    get_backtest = _blocking(backtests.get_backtest)
    list_backtests = _blocking(backtests.list_backtests)
    delete_backtest = _blocking(backtests.delete_backtest)
    wait = _blocking(jobs.wait)
    cancel = _blocking(jobs.cancel)
    is_alive = _blocking(service.is_alive)
    is_ready = _blocking(service.is_ready)
    metrics = _blocking(service.metrics)

    def close(self) -> None:
        """Close the connections, as leaving a `with` block does."""
        self._http.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()


class AsyncClient(_Base[httpx.AsyncClient, httpx.AsyncBaseTransport]):
    """An asyncio client of a Kroncast service. Tasks may share one.

    It has the methods of `Client`, as coroutines: put `await` before each call in their
    examples. The constructor's parameters are described under `__init__`. Use the client in an
    `async with` block, or await `aclose`, to release its connections.

    See Also
    --------
    Client : The blocking client, with an introduction to the terms.

    Examples
    --------
    >>> import asyncio
    >>> import numpy as np
    >>> from kroncast_client import AsyncClient
    >>> async def main(values):
    ...     async with AsyncClient() as client:
    ...         return await client.fit_forecast(values, horizon=4, method="als")
    >>> asyncio.run(main(np.random.default_rng(0).normal(size=(120, 2, 3)))).mean.shape
    (4, 2, 3)
    """

    _http_class = httpx.AsyncClient

    upload = _awaitable(datasets.upload)
    append = _awaitable(datasets.append)
    remove_observations = _awaitable(datasets.remove_observations)
    values = _awaitable(datasets.values)
    add_covariates = _awaitable(covariates.add_covariates)
    covariates = _awaitable(covariates.covariates)
    get_dataset = _awaitable(datasets.get_dataset)
    list_datasets = _awaitable(datasets.list_datasets)
    delete_dataset = _awaitable(datasets.delete_dataset)
    fit = _awaitable(models.fit)
    refit = _awaitable(models.refit)
    coefficients = _awaitable(models.coefficients)
    diagnostics = _awaitable(models.diagnostics)
    report = _awaitable(models.report)
    get_model = _awaitable(models.get_model)
    list_models = _awaitable(models.list_models)
    delete_model = _awaitable(models.delete_model)
    forecast = _awaitable(forecasts.forecast)
    fit_forecast = _awaitable(forecasts.fit_forecast)
    impulse_response = _awaitable(forecasts.impulse_response)
    anomalies = _awaitable(watching.anomalies)
    performance = _awaitable(watching.performance)
    backtest = _awaitable(backtests.backtest)
    get_backtest = _awaitable(backtests.get_backtest)
    list_backtests = _awaitable(backtests.list_backtests)
    delete_backtest = _awaitable(backtests.delete_backtest)
    wait = _awaitable(jobs.wait)
    cancel = _awaitable(jobs.cancel)
    is_alive = _awaitable(service.is_alive)
    is_ready = _awaitable(service.is_ready)
    metrics = _awaitable(service.metrics)

    async def aclose(self) -> None:
        """Close the connections, as leaving an `async with` block does."""
        await self._http.aclose()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *error: object) -> None:
        await self.aclose()
