"""Reading new observations for a stored dataset."""

import json

import numpy as np
import pytest

from app.series import Axes, Extent, place_steps
from tests.app.reading import files
from tests.app.reading.files import assert_series, codes, days, load, refusal, text

nan = np.nan
STEP = np.array([[[1.0, 2], [3, 4]]])
APRIL = ("2024-04-01",)


def axes(data):
    series = load(data).series
    return Axes(series.rows, series.columns, series.timeline)


ONTO = axes(text(files.long()))


def appended(data, onto=ONTO):
    upload = load(data, onto=onto)
    stored = Extent(onto.timeline.ticks[0], onto.timeline, len(onto.timeline))
    return place_steps(stored, upload.series, timed=upload.timed, max_values=10_000).series


@pytest.mark.parametrize(
    "data",
    [
        *(text(layout(STEP, times=APRIL)) for layout in files.LAYOUTS),
        text(files.long(STEP[:, ::-1], ("south", "north"), times=["01/04/2024"])),
        text(files.long(STEP.transpose(0, 2, 1), files.COLUMNS, files.ROWS, ["04/01/24"])),
        text(files.panel(STEP, times=["202404"])),
        text([line[1:] for line in files.long(STEP)]),
        text([line[1:] for line in files.panel(STEP)]),
        "1,2\n3,4",
        json.dumps({"values": STEP.tolist()}),
        json.dumps({"values": STEP[0].tolist()}),
        json.dumps(
            {"values": [[[2, 1], [4, 3]]], "columns": ["rice", "tea"], "times": ["2024-04"]}
        ),
        files.records(files.long(STEP, times=APRIL)),
        pytest.param(files.xlsx(files.panel(STEP, times=files.as_dates(APRIL))), id="xlsx"),
        pytest.param(files.npy(STEP[0]), id="npy"),
        pytest.param(files.mat(Y=STEP[0]), id="mat"),
    ],
)
def test_one_step_in_any_form(data):
    new = appended(data)
    assert (new.rows, new.columns, days(new.timeline)) == (files.ROWS, files.COLUMNS, APRIL)
    np.testing.assert_array_equal(new.values, STEP)


@pytest.mark.parametrize(
    "data",
    [
        "date,region,product,sales\n2024-04-01,south,tea,3",
        "date,source,product,code,region,n\n2024-04-01,us,tea,S,south,3",
        "date,region,tea\n2024-04-01,south,3",
        "region,product,2024-04\nsouth,tea,3",
        '{"time": "2024-04", "row": "south", "column": "tea", "value": 3}',
    ],
)
def test_a_single_cell(data):
    upload = load(data, onto=ONTO)
    assert_series(upload, [[[nan, nan], [3, nan]]], times=APRIL)
    assert codes(upload) == ["absent_cells"]


@pytest.mark.parametrize("layout", files.LAYOUTS)
@pytest.mark.parametrize("times", [range(6), range(2020, 2026)])
def test_numeric_labels_and_times(layout, times):
    onto = axes(text(files.long(rows=("10.0", "20.0"), columns=("0", "1"), times=times)))
    table = layout(STEP[[0, 0, 0], :1], ("10",), ("0", "1"), times[3:])
    np.testing.assert_array_equal(appended(text(table), onto).values, [[[1, 2], [nan, nan]]] * 3)


def test_a_single_indicator():
    onto = axes("year,country,gdp\n2020,A,1\n2020,B,2\n2021,A,3\n2021,B,4")
    for data in ("year,B,A\n2022,6,5", "country,2022\nA,5\nB,6", "A,B\n5,6", "[5, 6]"):
        assert appended(data, onto).values.tolist() == [[[5, 6]]]
    assert "no row 'cpi'" in refusal("year,country,cpi\n2022,A,5\n2022,B,6", onto=onto)


def test_the_dataset_settles_what_a_number_means():
    onto = axes(json.dumps({"values": [[[1]], [[2]]], "times": [1598, 1599]}))
    assert appended("time,value\n1600,3", onto).timeline.labels() == [1600]


def test_a_period_falls_where_the_dataset_has_it():
    onto = axes("date,v\n2023-12-31,1\n2024-03-31,2")
    assert days(appended("date,v\n2024-Q2,3", onto).timeline) == ("2024-06-30",)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ("date,region,product,sales\n2024-04-01,east,tea,3", "no row 'east'"),
        ("date,region,tea,milk\n2024-04-01,north,3,4", "no column 'milk'"),
        ('{"values": [[[1, 2, 3], [4, 5, 6]]]}', "3 columns and the dataset has 2"),
        ("date,region,product,sales\n7,north,tea,3", "not of the dataset's kind"),
        ("date,region,product,sales\n2025,north,tea,3", "longer than the dataset's step"),
    ],
)
def test_what_does_not_fit_is_refused(data, words):
    assert words in refusal(data, onto=ONTO)


def test_a_date_that_the_dataset_does_not_settle_is_refused():
    onto = axes("date,v\n2024-03-04,1\n2024-03-05,2")
    assert "`day_first" in refusal("date,v\n03/05/2024,2", onto=onto)
