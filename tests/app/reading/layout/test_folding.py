"""Labels that are a part of the times."""

import calendar

import numpy as np
import pytest

from tests.app.reading.files import assert_series, codes, load, text

VALUES = np.random.default_rng(0).integers(100, 900, (730, 1, 1)) + 0.5
NAMES = calendar.month_abbr[1:]
ROMAN = ["I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII"]
DAYS = np.arange("2021-01-01", "2023-01-01", dtype="M8[D]")
BY_DAY = dict(zip(DAYS.astype(str), VALUES.ravel(), strict=True))


def assert_one_series(upload, times):
    assert_series(upload, VALUES[: len(times)], ["value"], ["value"], times)


def months(first, count, step=1):
    return (np.datetime64(first) + step * np.arange(count)).astype("M8[D]")


def across(header, stubs):
    width = len(header) - 1
    body = VALUES[: len(stubs) * width].reshape(-1, width)
    return [header, *([stub, *line] for stub, line in zip(stubs, body, strict=True))]


@pytest.mark.parametrize("form", ["{}/{:02}", "FY{}-{:02}", "{}-20{:02}"])
@pytest.mark.parametrize("turned", [False, True])
def test_fiscal_years_with_their_months(form, turned):
    years = [form.format(year, year % 100 + 1) for year in (2010, 2011, 2012)]
    table = across(["", *NAMES[3:], *NAMES[:3]], years)
    upload = load(text(list(zip(*table, strict=True)) if turned else table))
    assert_one_series(upload, months("2010-04", 36))


def test_a_fiscal_file_that_begins_partway_through_a_year():
    table = [["FY", "Month", "value"]]
    for t, value in enumerate(VALUES[:20].ravel()):
        year = 2018 + (t + 4) // 12
        table.append([f"{year}/{year - 1999}", NAMES[(t + 10) % 12], value])
    assert_one_series(load(text(table)), months("2018-11", 20))


def test_fiscal_months_under_plain_years_draw_a_warning_that_mends_them():
    header = ["Year", *NAMES[9:], *NAMES[:9]]
    upload = load(text(across(header, [2016, 2017])))
    assert "such as 2015/16" in upload.warnings[codes(upload).index("fiscal_years")].message
    assert_one_series(load(text(across(header, ["2015/16", "2016/17"]))), months("2015-10", 24))


@pytest.mark.parametrize("filler", ["", -9999])
@pytest.mark.parametrize("total", [[], ["Total"]])
def test_days_across(filler, total):
    table = [["year", "month", *range(1, 32), *total]]
    for m in range(1, 7):
        days = [BY_DAY.get(f"2021-{m:02}-{d:02}", filler) for d in range(1, 32)]
        table.append([2021, m, *days, *[m + 0.5] * len(total)])
    upload = load(text(table))
    assert_one_series(upload, DAYS[:181])
    assert codes(upload) == ["guessed_time_format"] + ["suspected_total"] * len(total)
    assert load(text(table), frequency="P1M").series.values.shape == (6, 1, 31 + len(total))
    sums = load(text(table), frequency="P1M", duplicates="sum").series.values.ravel()
    assert list(sums[:2]) == [VALUES[:31].sum(), VALUES[31:59].sum()]


def test_days_down_and_months_across():
    table = [["Year", "Day", *NAMES]] + [
        [y, d, *(BY_DAY.get(f"{y}-{m:02}-{d:02}") for m in range(1, 13))]
        for y in (2021, 2022)
        for d in range(1, 32)
    ]
    assert_one_series(load(text(table)), DAYS)


def test_thirty_one_provinces_are_no_days():
    upload = load(text(across(["month", *range(1, 32)], ["2021-01", "2021-02", "2021-03"])))
    assert (upload.series.values.shape, codes(upload)) == ((3, 1, 31), [])


HOURS = np.arange("2021-03-01T00", "2021-03-03T00", dtype="M8[h]").astype("M8[s]").astype(str)


@pytest.mark.parametrize(
    ("labels", "stubs", "frequency", "times"),
    [
        (ROMAN, [2019, 2020], "P1M", months("2019-01", 24)),
        (range(1, 13), [2019, 2020], "P1M", months("2019-01", 24)),
        (["T1", "T2", "T3", "T4"], [2019, 2020], "P3M", months("2019-01", 8, 3)),
        (
            [f"{hour:02}:00" for hour in range(24)],
            ["2021-03-01", "2021-03-02"],
            "PT1H",
            [hour.removesuffix("T00:00:00") for hour in HOURS],
        ),
    ],
)
def test_doubtful_parts_stay_labels_until_frequency_names_them(labels, stubs, frequency, times):
    data = text(across(["time", *labels], stubs))
    upload = load(data)
    assert (upload.series.values.shape, codes(upload)) == ((2, 1, len(labels)), ["time_as_labels"])
    assert f"`frequency={frequency}`" in upload.warnings[0].message
    assert_one_series(load(data, frequency=frequency), times)
