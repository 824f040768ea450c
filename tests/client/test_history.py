"""Forecasts from a caller's own observations."""

import numpy as np
import pytest
import xarray as xr

from kroncast_client import KroncastWarning
from tests.client.shapes import cube, shapes
from tests.client.support import TIMES, VALUES


@shapes
def test_each_shape_is_a_history(shape, long, client, model):
    given = client.forecast(model, 2, history=shape(long))
    assert given == client.forecast(model, 2)


def test_a_history_is_matched_by_label(long, client, model):
    expected = client.forecast(model, origin=20)
    turned = cube()[:20, ::-1].transpose("kind", "when", "site")
    assert client.forecast(model.id, history=turned) == expected
    assert client.forecast(model, history=cube()[19]) == expected
    assert client.forecast(model, history=VALUES[19], times=TIMES[19:20]) == expected
    with pytest.warns(KroncastWarning) as caught:
        client.forecast(model, history=cube()[:, :2])
    assert "leaves out 4 " in str(caught[0].message)
    with pytest.raises(ValueError, match="no row 'south'"):
        client.forecast(model, history=long.replace("north", "south"))


def test_a_history_is_read_as_its_dataset_was(client):
    grid = xr.DataArray(VALUES, {"time": TIMES, "lat": [1.5, 2.5, 3.5], "lon": [0.0, 1, 2, 3]})
    frame = grid.to_dataframe("u").reset_index()
    model = client.fit(client.upload(frame), method="als")
    assert client.forecast(model, history=frame.tail(24)) == client.forecast(model)
    with pytest.raises(ValueError, match="Say what `history` holds"):
        client.forecast(model, history=frame.rename(columns={"u": "v"}))


def test_a_bad_history_is_named(long, client, model):
    cases = [
        ({"history": VALUES, "origin": 3}, "not both"),
        ({"history": "wind.csv"}, "cannot be a file"),
        ({"history": VALUES * np.inf}, r"infinite at \(0, 0, 0\)"),
        ({"history": long, "levles": [80]}, "levles"),
        ({"level": 80}, "level"),
    ]
    for options, message in cases:
        with pytest.raises((TypeError, ValueError), match=message):
            client.forecast(model, **options)
