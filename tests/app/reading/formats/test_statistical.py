"""Arrow, JSON-stat and .tsf, and the files of statistics packages."""

import gzip
import io
import json

import numpy as np
import pandas as pd
import polars as pl
import pytest

from app.reading import ReadLimits, TooLarge
from tests.app.reading import files
from tests.app.reading.files import VALUES, assert_series, codes, lines, load, refusal


def frame():
    return pl.DataFrame(json.loads(files.records(files.long()))).with_columns(
        pl.col.date.str.to_date()
    )


@pytest.mark.parametrize("compression", ["uncompressed", "lz4", "zstd"])
@pytest.mark.parametrize("write", ["write_ipc", "write_ipc_stream"])
def test_arrow(write, compression):
    data = getattr(frame().with_columns(tags=[1]), write)(None, compression=compression).getvalue()
    upload = load(data)
    assert_series(upload)
    assert upload.reading.format == "arrow"
    assert "cut short" in refusal(data[: len(data) // 2])


def cube(**changes):
    values = [None if np.isnan(value) else value for value in VALUES.transpose(1, 2, 0).flat]
    return {
        "id": ["geo", "item", "unit", "Tid"],
        "size": [2, 2, 1, 3],
        "role": {"time": ["Tid"]},
        "dimension": {
            "geo": {"category": {"index": {"S": 1, "N": 0}, "label": {"N": "north", "S": "south"}}},
            "item": {"category": {"index": ["tea", "rice"]}},
            "unit": {"category": {"label": {"KG": "Kilograms"}}},
            "Tid": {"category": {"index": ["2024M01", "2024M02", "2024M03"]}},
        },
        "value": values,
    } | changes


def test_json_stat():
    sparse = {str(i): value for i, value in enumerate(cube()["value"]) if value is not None}
    old = cube()
    old["dimension"] |= {name: old.pop(name) for name in ("id", "size", "role")}
    for document in (cube(), cube(value=sparse, role=None), {"dataset": old}):
        upload = load(json.dumps(document))
        assert_series(upload)
        assert (upload.reading.format, codes(upload)) == ("json-stat", [])
    bundle = json.dumps({"a": old | {"value": [0] * 12}, "b": old})
    assert "`variable`: 'a', 'b'" in refusal(bundle)
    assert_series(load(bundle, variable="b"))


def test_json_stat_in_a_collection_or_with_one_role():
    def collection(*items):
        return json.dumps({"class": "collection", "link": {"item": items}})

    assert_series(load(collection(cube(role={"time": "Tid"}))))
    two = collection(cube(value=[0] * 12), cube())
    assert "`variable`: '1', '2'" in refusal(two)
    assert_series(load(two, variable="2"))
    assert "'age' has 0 categories" in refusal(json.dumps(cube(id=["geo", "age", "unit", "Tid"])))


@pytest.mark.parametrize("letter", "UV")
def test_json_stat_in_nordic_weeks(letter):
    weekly = cube()
    weekly["dimension"]["Tid"]["category"]["index"] = [f"2024{letter}0{i}" for i in (1, 2, 3)]
    assert_series(load(json.dumps(weekly)), times=("2024-01-01", "2024-01-08", "2024-01-15"))


def test_json_stat_that_contradicts_itself_or_is_too_large():
    assert "does not fit" in refusal(json.dumps(cube(value=[1, 2])))
    assert "does not fit" in refusal(json.dumps(cube(value={"12": 1})))
    assert "'geo' has 2 categories" in refusal(json.dumps(cube(size=[3, 2, 1, 2])))
    huge = json.dumps(cube(size=[9000, 9000, 1, 9000], value={}))
    assert "limit is 1,000" in refusal(huge, TooLarge, limits=ReadLimits(max_values=1000))


@pytest.mark.parametrize("size", [[2, 2, 3], [2, 2, 1, "three"], [2, 2, 1, 3.5], 12, None])
def test_json_stat_with_a_bad_size(size):
    assert "`size` is" in refusal(json.dumps(cube(size=size)))


def test_tsf():
    header = "# Made up|@relation R|@attribute series_name string|"
    dated = header + "@attribute start_timestamp date|@frequency monthly|@data|"
    upload = load(lines(dated + "T1:2024-01-01 00-00-00:1,?,3|T2:2024-02-01 00-00-00:4,5"))
    assert_series(upload, [[[1, np.nan]], [[np.nan, 4]], [[3, 5]]], ["value"], ("T1", "T2"))
    counted = load(lines(header + "@data|T1:1,2|T2:3,4"))
    assert_series(counted, [[[1, 3]], [[2, 4]]], ["value"], ("T1", "T2"), (0, 1))
    assert codes(counted) == ["no_times"]
    assert "Series 1" in refusal(lines(dated + "T1:1,2"))
    assert "no valid times" in refusal(lines(dated + "T1:soon:1,2"))


def tsf(body, frequency="monthly", name="series_name"):
    header = f"@attribute {name} string|@attribute start date|@frequency {frequency}|@data|"
    return load(lines(header + body))


@pytest.mark.parametrize("name", ["series_name", "time", "value"])
def test_tsf_series_that_share_no_time_stay_apart(name):
    upload = tsf("T1:2024-01-01 00-00-00:1,2,|T2:2024-03-01 00-00-00:3", name=name)
    assert_series(upload, [[[1, np.nan]], [[2, np.nan]], [[np.nan, 3]]], ["value"], ("T1", "T2"))


def test_tsf_keeps_month_ends_and_any_number_of_minutes():
    upload = tsf("T1:2024-01-31 00-00-00:1,2,3|T2:2024-02-29 00-00-00:4,5")
    ends = ("2024-01-31", "2024-02-29", "2024-03-31")
    assert_series(upload, [[[1, np.nan]], [[2, 4]], [[3, 5]]], ["value"], ("T1", "T2"), ends)
    quarters = tsf("T1:2024-01-01 00-00-00:1,2,3", "15_minutes")
    assert files.days(quarters.series.timeline)[-1] == "2024-01-01T00:30:00"


@pytest.mark.parametrize("version", [114, 117, 118])
def test_stata_is_named_with_a_conversion_that_works(version, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = pd.read_csv(io.StringIO(files.text(files.long())))
    table.to_stata("data.dta", version=version, write_index=False)
    message = refusal((tmp_path / "data.dta").read_bytes())
    assert "Stata" in message
    exec(message.partition("in Python: ")[2], {"pandas": pd})
    assert_series(load((tmp_path / "data.csv").read_bytes()))


@pytest.mark.parametrize(
    ("start", "words"),
    [
        (b"X\n\x00\x00\x00\x03", "readRDS"),
        (b"RDX3\nX\n\x00\x00\x00\x03", "load("),
        (b"$FL2@(#) IBM SPSS", "read_sav"),
    ],
)
def test_other_packages_files_are_named(start, words):
    assert words in refusal(gzip.compress(start + bytes(40)))


@pytest.mark.parametrize(
    ("labels", "encoding"), [(("北京", "广州"), "gbk"), (("서울", "부산"), "cp949")]
)
def test_short_chinese_and_korean_text_are_told_apart(labels, encoding):
    assert_series(load(files.text(files.long(rows=labels)).encode(encoding)), rows=labels)
