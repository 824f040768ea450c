"""The two clients. Each method is a flow of `_operations`, run by blocking or by awaiting."""

import inspect
import os
import re
from collections.abc import Callable, Coroutine
from functools import update_wrapper
from typing import Any, ClassVar, Concatenate, Generic, Self, TypeVar, get_args

import httpx

from kroncast_client._flow import Flow, P, T, run, run_async
from kroncast_client._operations import backtests, datasets, forecasts, jobs, models, service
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
        """
        Args:
            url: The service. By default `KRONCAST_URL`, or else http://127.0.0.1:8000.
            api_key: By default `KRONCAST_API_KEY`, or else none.
            timeout: Seconds for which a connection may be silent. It does not limit a job.
            max_retries: Further attempts after a connection error, a 429 or a 502 to 504.
            progress: Whether waiting shows a bar. By default on a terminal and in a notebook.
            transport: An httpx transport, for certificates, proxies or tests.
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
    # Left to httpx, the refusal of such a header would quote it.
    if not (key.isascii() and key.isprintable()):
        raise ValueError("`api_key` or KRONCAST_API_KEY must be one line of ASCII. Copy it again.")
    return {"Authorization": f"Bearer {key}"} if key else {}


def _describe(method: Callable[..., Any], flow: Callable[..., Any]) -> None:
    """Makes `help` and notebooks show the flow's name, text, parameters and result."""
    update_wrapper(method, flow, assigned=("__name__", "__qualname__", "__doc__"))
    signature = inspect.signature(flow)
    _, *parameters = signature.parameters.values()
    vars(method)["__signature__"] = signature.replace(
        parameters=[inspect.Parameter("self", inspect.Parameter.POSITIONAL_ONLY), *parameters],
        return_annotation=get_args(signature.return_annotation)[-1],
    )


def _blocking(
    flow: Callable[Concatenate[Session, P], Flow[T]],
) -> Callable[Concatenate["Client", P], T]:
    def method(self: "Client", /, *args: P.args, **kwargs: P.kwargs) -> T:
        return run(flow(self._session, *args, **kwargs), self._http)

    _describe(method, flow)
    return method


def _awaitable(
    flow: Callable[Concatenate[Session, P], Flow[T]],
) -> Callable[Concatenate["AsyncClient", P], Coroutine[Any, Any, T]]:
    async def method(self: "AsyncClient", /, *args: P.args, **kwargs: P.kwargs) -> T:
        return await run_async(flow(self._session, *args, **kwargs), self._http)

    _describe(method, flow)
    return method


class Client(_Base[httpx.Client, httpx.BaseTransport]):
    """A connection to a Kroncast service. Threads may share one.

    ```python
    with Client("http://127.0.0.1:8000") as client:
        dataset = client.upload("wind.csv")
        model = client.fit(dataset, method="banded")
        forecast = client.forecast(model, horizon=4, levels=[80, 95])
    ```
    """

    _http_class = httpx.Client

    upload = _blocking(datasets.upload)
    append = _blocking(datasets.append)
    values = _blocking(datasets.values)
    get_dataset = _blocking(datasets.get_dataset)
    list_datasets = _blocking(datasets.list_datasets)
    delete_dataset = _blocking(datasets.delete_dataset)
    fit = _blocking(models.fit)
    coefficients = _blocking(models.coefficients)
    diagnostics = _blocking(models.diagnostics)
    report = _blocking(models.report)
    get_model = _blocking(models.get_model)
    list_models = _blocking(models.list_models)
    delete_model = _blocking(models.delete_model)
    forecast = _blocking(forecasts.forecast)
    fit_forecast = _blocking(forecasts.fit_forecast)
    impulse_response = _blocking(forecasts.impulse_response)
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
        """Closes the connections, as leaving a `with` block does."""
        self._http.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()


class AsyncClient(_Base[httpx.AsyncClient, httpx.AsyncBaseTransport]):
    """`Client` for asyncio: the same methods, awaited. Tasks may share one."""

    _http_class = httpx.AsyncClient

    upload = _awaitable(datasets.upload)
    append = _awaitable(datasets.append)
    values = _awaitable(datasets.values)
    get_dataset = _awaitable(datasets.get_dataset)
    list_datasets = _awaitable(datasets.list_datasets)
    delete_dataset = _awaitable(datasets.delete_dataset)
    fit = _awaitable(models.fit)
    coefficients = _awaitable(models.coefficients)
    diagnostics = _awaitable(models.diagnostics)
    report = _awaitable(models.report)
    get_model = _awaitable(models.get_model)
    list_models = _awaitable(models.list_models)
    delete_model = _awaitable(models.delete_model)
    forecast = _awaitable(forecasts.forecast)
    fit_forecast = _awaitable(forecasts.fit_forecast)
    impulse_response = _awaitable(forecasts.impulse_response)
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
        """Closes the connections, as leaving an `async with` block does."""
        await self._http.aclose()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *error: object) -> None:
        await self.aclose()
