"""The one series in each of the shapes that people hold, made from its long frame."""

import pandas as pd
import polars as pl
import pytest
import xarray as xr

from tests.client.support import COLUMNS, ROWS, TIMES, VALUES

KEYS = ["when", "site", "kind"]


def cube(long=None):
    return xr.DataArray(VALUES, {"when": TIMES, "site": ROWS, "kind": COLUMNS})


def panel(long):
    return long.drop_duplicates(KEYS[:2])[KEYS[:2]].assign(
        **{name: VALUES[:, :, j].ravel() for j, name in enumerate(COLUMNS)}
    )


def wide(long):
    return pd.DataFrame(VALUES.reshape(60, -1), TIMES, pd.MultiIndex.from_product([ROWS, COLUMNS]))


def polars(frame):
    return pl.DataFrame({name: frame[name].to_list() for name in frame})


SHAPES = {
    "long": lambda long: long,
    "long, newest first": lambda long: long.sort_values("when", ascending=False, kind="stable"),
    "long, dates as text": lambda long: long.rename(columns={"when": "Date"}).astype({"Date": str}),
    "long, date objects": lambda long: long.assign(when=long.when.dt.date),
    "long, nullable types": lambda long: long.convert_dtypes(),
    "long, categories": lambda long: long.astype(dict.fromkeys(KEYS, "category")),
    "long, named, with notes": lambda long: long.set_axis(
        ["time", "row", "column", "value"], axis=1
    ).assign(note="fine", weight=1.0),
    "long, time in the index": lambda long: long.set_index("when"),
    "MultiIndex": lambda long: long.set_index(KEYS),
    "MultiIndex, time last": lambda long: long.set_index(["site", "kind", "when"]),
    "MultiIndex series": lambda long: long.set_index(KEYS).reading,
    "panel": panel,
    "panel, MultiIndex": lambda long: panel(long).set_index(["site", "when"]),
    "wide": wide,
    "wide, PeriodIndex": lambda long: wide(long).to_period("M"),
    "wide, text index": lambda long: wide(long).set_axis(TIMES.strftime("%Y-%m")),
    "wide, a third level": lambda long: pd.concat({"reading": wide(long)}, axis=1),
    "time across": lambda long: wide(long).T,
    "polars, long": polars,
    "polars, lazy panel": lambda long: polars(panel(long)).lazy(),
    "polars, dates and categories": lambda long: polars(long).cast(
        {"when": pl.Date, "site": pl.Categorical, "kind": pl.Enum(COLUMNS)}
    ),
    "xarray": cube,
    "xarray, time last": lambda long: cube().transpose("site", "kind", "when"),
    "xarray, a level of one": lambda long: cube().expand_dims(level=[850], axis=1),
    "xarray, one variable": lambda long: cube().to_dataset(name="reading"),
    "xarray, a variable a column": lambda long: cube().to_dataset("kind"),
}
shapes = pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)
