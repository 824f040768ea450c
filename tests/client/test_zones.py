import numpy as np
import pandas as pd
import polars as pl
import pytest

ZONE = "Europe/Berlin"
HOURS = pd.date_range("2024-10-26", periods=20, freq="h", tz=ZONE, name="time")
VALUES = np.random.default_rng(0).normal(size=(20, 1, 2))
FRAME = pd.DataFrame(VALUES[:, 0], HOURS, ["a", "b"])
UPLOADS = {
    "index": {"data": FRAME},
    "levels": {"data": FRAME.stack()},
    "column": {"data": FRAME.reset_index()},
    "polars": {"data": pl.DataFrame({"time": list(HOURS.to_pydatetime()), "a": VALUES[:, 0, 0]})},
    "times": {"data": VALUES, "times": HOURS},
    "list": {"data": VALUES, "times": list(HOURS.to_pydatetime())},
}


@pytest.mark.parametrize("upload", UPLOADS.values(), ids=UPLOADS)
def test_times_bring_their_zone_along(client, upload):
    dataset = client.upload(**upload)
    assert (dataset.reading["timezone"], dataset.start) == (ZONE, HOURS[0])


def test_a_given_zone_wins_and_utc_is_none(client):
    assert client.upload(FRAME, timezone="Asia/Tokyo").reading["timezone"] == "Asia/Tokyo"
    assert not client.upload(FRAME.tz_convert("UTC")).reading.get("timezone")


def test_days_in_a_zone_keep_their_dates(client):
    dataset = client.upload(VALUES, times=pd.date_range("2024-10-20", periods=20, tz=ZONE))
    assert (dataset.frequency, dataset.end.isoformat()) == ("P1D", "2024-11-08T00:00:00")
