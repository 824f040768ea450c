"""Publishers' files, against what plain code reads from them."""

import csv
import io
import zipfile
from xml.etree import ElementTree

import numpy as np
import pytest

from tests.app.reading.files import load
from tests.support.api import ok


@pytest.mark.parametrize("name", ["beijing", "oecd", "retail", "retail_ragged", "sst", "wind"])
def test_a_long_csv_equals_its_array(real_data, name):
    upload = load((real_data / f"{name}.csv.gz").read_bytes())
    with np.load(real_data / f"{name}.npz") as twin:
        np.testing.assert_array_equal(upload.series.values, twin["values"])
    assert upload.warnings == ()


def sdmx(*keys):
    def cells(data):
        lines = csv.DictReader(io.StringIO(data.decode()))
        return {(r["TIME_PERIOD"], *map(r.get, keys)): r["OBS_VALUE"] for r in lines}

    return cells


def world_bank(data):
    lines = csv.DictReader(data.decode("utf-8-sig").splitlines()[4:])
    years = [str(year) for year in range(1960, 2017)]
    return {(y, r["Country Name"], r["Indicator Name"]): r[y] for r in lines for y in years}


def eurostat(data):
    header, *lines = (line.split("\t") for line in data.decode().splitlines())
    return {
        (year.strip(), *line[0].split(",")[1::2]): cell.split()[0].strip(":")
        for line in lines
        for year, cell in zip(header[1:], line[1:], strict=True)
    }


def data_explorer(data):
    with zipfile.ZipFile(io.BytesIO(data)) as book:
        sheet = ElementTree.fromstring(book.read("xl/worksheets/sheet1.xml"))
        shared = ElementTree.fromstring(book.read("xl/sharedStrings.xml"))

    def content(cell):
        text = cell.findtext("{*}v", "")
        return "".join(shared[int(text)].itertext()).strip() if cell.get("t") == "s" else text

    rows = [
        {cell.get("r").rstrip("0123456789"): content(cell) for cell in row}
        for row in sheet.iterfind(".//{*}row")
    ]
    top = next(i for i, row in enumerate(rows) if "1993" in row.values())
    years = {letter: text for letter, text in rows[top].items() if text.isdigit()}
    return {
        (year, "value", next(filter(None, row.values()))): row.get(letter)
        for row in rows[top + 2 : top + 40]
        for letter, year in years.items()
    }


@pytest.mark.parametrize(
    ("name", "shape", "cells"),
    [
        ("oecd_sdmx_house_prices.csv", (20, 45, 2), sdmx("REF_AREA", "MEASURE")),
        ("oecd_sdmx_labels_us_cpi.csv", (13, 1, 13), sdmx("MEASURE", "EXPENDITURE")),
        ("oecd_data_explorer_inflation.xlsx", (31, 1, 38), data_explorer),
        ("world_bank_gdp_growth.csv", (57, 264, 1), world_bank),
        ("eurostat_gdp_per_head.tsv", (26, 2, 41), eurostat),
    ],
)
def test_every_value_of_a_published_table(real_data, name, shape, cells):
    data = (real_data / "publishers" / name).read_bytes()
    series = load(data).series
    assert (series.values.shape, series.timeline.frequency) == (shape, "P1Y")
    years = [label[:4] for label in series.timeline.labels()]
    read = {
        (years[t], series.rows[i], series.columns[j]): value
        for (t, i, j), value in np.ndenumerate(series.values)
        if not np.isnan(value)
    }
    assert read == {key: float(text) for key, text in cells(data).items() if text}


def test_a_published_netcdf_file(real_data):
    from scipy.io import netcdf_file

    data = (real_data / "publishers" / "pacific_winter_sst.nc").read_bytes()
    with netcdf_file(io.BytesIO(data)) as file:
        stored = file.variables["sst"][:]
    upload = load(data)
    np.testing.assert_array_equal(upload.series.values, np.where(stored == 1e20, np.nan, stored))
    assert np.isnan(upload.series.values).sum() == 4500
    assert upload.series.timeline.future(1).label(0).startswith("2013-01-1")
    assert upload.warnings == ()


@pytest.mark.parametrize(
    ("name", "next_year"),
    [
        ("oecd_sdmx_house_prices.csv", "2025"),
        ("oecd_sdmx_labels_us_cpi.csv", "2024"),
        ("oecd_data_explorer_inflation.xlsx", "2024"),
        ("world_bank_gdp_growth.csv", "2017"),
        ("eurostat_gdp_per_head.tsv", "2026"),
        ("pacific_winter_sst.nc", "2013"),
    ],
)
@pytest.mark.slow
def test_a_published_file_is_uploaded_fitted_and_forecast(real_data, api, name, next_year):
    data = (real_data / "publishers" / name).read_bytes()
    dataset = ok(api.post("/v1/datasets", content=data), 201)
    forecast = api.read(api.fit(dataset, method="als"), "forecast")
    assert forecast["times"][0].startswith(next_year)
    observed = ~np.isnan(load(data).series.values).all(axis=0)
    np.testing.assert_array_equal(np.isfinite(np.array(forecast["mean"][0], float)), observed)
