"""What a user's type checker sees. mypy checks this file; an ignore that is not needed fails."""

from pathlib import Path
from typing import assert_type

import numpy as np
import polars as pl
import xarray as xr
from numpy.typing import NDArray

from kroncast_client import AsyncClient, Backtest, Client, Dataset, Forecast, Model, ModelOptions


def blocking(client: Client, frame: pl.DataFrame, array: xr.DataArray) -> None:
    dataset = assert_type(client.upload(Path("wind.csv"), day_first=True), Dataset)
    client.upload(frame, time="date", row=["region", "site"])
    client.upload(array)
    client.append(dataset, [[1.0, None]])
    options: ModelOptions = {"method": "banded", "bandwidths": (1, 2)}
    model = assert_type(client.fit(dataset, **options), Model)
    assert_type(client.wait(model), Model)
    backtest = client.backtest(dataset, ["als", options, {"name": "wide", "lags": [1, 2]}])
    assert_type(client.cancel(backtest), Backtest)
    assert_type(client.list_models(), list[Model])
    assert_type(client.forecast(model, 4, levels=[80]).mean, NDArray[np.float64])
    assert_type(client.fit_forecast(frame, time="date", method="als"), Forecast)

    client.fit(dataset, method="bandde")  # type: ignore[arg-type]
    client.fit(dataset, metod="banded")  # type: ignore[call-arg]
    client.forecast(dataset)  # type: ignore[arg-type]


async def awaited(client: AsyncClient) -> None:
    dataset = assert_type(await client.upload(np.zeros((9, 2, 2))), Dataset)
    model = assert_type(await client.fit(dataset, preprocess={"center": True}), Model)
    assert_type(await client.wait(model, timeout=5), Model)
    assert_type(await client.forecast(model, horizon=4), Forecast)

    client.forecast(model)  # type: ignore[unused-coroutine]
    await client.forecast(model, horizon="4")  # type: ignore[arg-type]
