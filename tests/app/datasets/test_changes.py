"""What a scheduled job sends on its second run, and later."""

import io
import json

import numpy as np
import pytest

from tests.app.reading import files
from tests.support.api import codes, npy, ok, refusal, series
from tests.support.databases import query
from tests.support.sales import MONTHS, Sales, made

nan = np.nan


def test_the_whole_export_again_adds_only_what_is_new(each_api):
    sales = Sales(each_api, 36)
    assert (sales.dataset["revision"], "changes" in sales.dataset) == (1, False)
    longer = ok(sales.send(slice(37)))
    assert made(longer) == {"steps_added": 1, "unchanged": 36 * 12}
    again = ok(sales.send(slice(37)))
    assert (made(again), again["revision"], longer["revision"]) == ({"unchanged": 37 * 12}, 2, 2)
    np.testing.assert_array_equal(sales.stored(), sales.values[:37])
    np.testing.assert_array_equal(sales.stored(revision=1), sales.values[:36])
    assert "its latest is 2" in refusal(each_api.get(f"{sales.path}/values?revision=3"), 404)


def test_a_store_that_reports_late_fills_its_cells_and_ends_the_warning(api):
    sales = Sales(api, 36)
    early = ok(sales.send(slice(36, 37), stores=slice(3)))
    assert (early["missing"], codes(early)) == (3, ["absent_cells"])
    late = ok(sales.send(slice(36, 37), stores=slice(3, 4)))
    assert (made(late), late["missing"], codes(late)) == ({"filled": 3}, 0, [])
    np.testing.assert_array_equal(sales.stored(), sales.values[:37])


def test_a_restated_value_needs_the_option_and_the_old_one_stays_readable(each_api):
    sales = Sales(each_api, 36)
    old = sales.values.copy()
    sales.values[34:36, 1, 2] = 7.5
    problem = refusal(sales.send(slice(30, 38)))
    for part in ("2 stored values", MONTHS[34], "'s1'", "'p2'", "7.5 was sent", "overwrite=true"):
        assert part in problem
    assert ok(each_api.get(sales.path)) == sales.dataset
    np.testing.assert_array_equal(sales.stored(), old[:36])

    changed = ok(sales.send(slice(30, 38), overwrite=True))
    assert made(changed) == {"steps_added": 2, "overwritten": 2, "unchanged": 70}
    np.testing.assert_array_equal(sales.stored(), sales.values[:38])
    np.testing.assert_array_equal(sales.stored(revision=1), old[:36])


def test_a_missing_value_or_a_rounded_copy_changes_nothing(api):
    values = series(4)
    path = f"/v1/datasets/{api.upload(values)['id']}"
    copy = [[[float(f"{x:.15g}") for x in row] for row in values[1]], [[None] * 4] * 3]
    same = ok(api.post(f"{path}/observations", json={"values": copy, "times": [1, 2]}))
    assert (made(same), same["revision"]) == ({"unchanged": 12}, 1)


def test_a_mistyped_year_is_undone_with_its_gap_and_its_warning(each_api):
    sales = Sales(each_api, 36)
    wrong = sales.csv(slice(36, 37)).replace("2021-", "2031-")
    blocked = ok(each_api.post(f"{sales.path}/observations", content=wrong))
    assert made(blocked) == {"steps_added": 121}
    assert codes(blocked) == ["missing_periods", "time_jump"]
    undone = ok(each_api.delete(f"{sales.path}/observations?start=2031-01-01"))
    assert made(undone) == {"steps_removed": 121}
    assert undone == sales.dataset | {"revision": 3, "changes": undone["changes"]}
    assert made(ok(sales.send(slice(36, 37)))) == {"steps_added": 1}
    np.testing.assert_array_equal(sales.stored(), sales.values[:37])


@pytest.mark.parametrize(
    ("label", "code"), [("S3", "similar_labels"), ("Total", "suspected_total")]
)
def test_a_doubtful_new_label_is_warned_of_as_in_a_first_upload(api, label, code):
    sales = Sales(api, 36)
    export = sales.csv(slice(36, 37))
    export += "".join(
        f"{MONTHS[36]},{label},p{j},{sales.values[36, :, j].sum()}\n" for j in range(3)
    )
    path = f"{sales.path}/observations?new_labels=true"
    assert code in codes(ok(api.post(path, content=export)))


@pytest.mark.parametrize(
    ("start", "left"), [("2020-11", 34), ("2020-10-02", 34), ("2020", 24), ("2040-01-01", 36)]
)
def test_removal_starts_at_any_time(api, start, left):
    sales = Sales(api, 36)
    assert ok(api.delete(f"{sales.path}/observations?start={start}"))["shape"][0] == left


@pytest.mark.parametrize(
    ("parameters", "words"),
    [("", "start"), ("start=2018-02", "at least 2"), ("start=1900-01", "at least 2"),
     ("start=soon", "'soon'"), ("start=7", "not of the dataset's kind")],
)  # fmt: skip
def test_a_removal_that_makes_no_sense_is_refused(api, parameters, words):
    sales = Sales(api, 12)
    assert words in refusal(api.delete(f"{sales.path}/observations?{parameters}"))
    assert ok(api.get(sales.path)) == sales.dataset


def test_irregular_times_can_be_corrected_and_removed(api):
    times = [n * n + n % 3 for n in range(2, 22)]
    dataset = api.upload(series(20, 1, 1), times=times)
    assert dataset["frequency"] is None
    path = f"/v1/datasets/{dataset['id']}"
    body = {"values": [[[5]]], "times": times[1:2]}
    ok(api.post(f"{path}/observations?overwrite=true", json=body))
    ok(api.delete(f"{path}/observations?start={times[2] + 1}"))
    found = ok(api.get(f"{path}/values"))
    assert (found["times"], found["values"][1]) == (times[:3], [[5]])


def test_a_dry_run_counts_the_changes_and_stores_nothing(api):
    sales = Sales(api, 36, stores=slice(3))
    sales.values[0, 0, 0] += 1
    assert "overwrite=true" in refusal(sales.send(slice(38), dry_run=True, new_labels=True))
    seen = ok(sales.send(slice(38), dry_run=True, overwrite=True, new_labels=True))
    assert (seen["shape"], seen["last"]["times"][-1][:10]) == ([38, 4, 3], MONTHS[37])
    assert ok(api.get(sales.path)) == sales.dataset
    done = ok(sales.send(slice(38), overwrite=True, new_labels=True))
    assert (done["changes"], done["missing"]) == (seen["changes"], seen["missing"])


def test_a_repeated_key_repeats_the_counts(api):
    path = f"/v1/datasets/{api.upload(series(4))['id']}/observations"
    first, second = (
        ok(api.post(path, content=npy(series(3)), headers={"Idempotency-Key": path})) for _ in "12"
    )
    assert (first, made(second)) == (second, {"steps_added": 3})


def test_the_dataset_remembers_that_an_absent_line_is_zero(api):
    till = "date,store,product,n\n2024-01-01,a,x,1\n2024-01-02,b,y,2\n2024-01-03,a,y,3\n"
    dataset = ok(api.post("/v1/datasets?absent=zero", content=till), 201)
    path = f"/v1/datasets/{dataset['id']}"
    longer = ok(api.post(f"{path}/observations", content=till + "2024-01-05,b,x,4\n"))
    assert (longer["shape"][0], longer["missing"]) == (5, 0)
    assert ok(api.get(f"{path}/values"))["values"][3:] == [[[0, 0], [0, 0]], [[0, 0], [4, 0]]]


BEFORE = np.arange(1.0, 13).reshape(3, 2, 2)
TIMES = ("2024-01-01", "2024-02-01", "2024-03-01", "2024-04-01")
ROWS, COLUMNS = ("north", "east", "south"), ("tea", "milk", "rice")
AFTER = np.arange(100.0, 136).reshape(4, 3, 3)
AFTER[:3, ::2, ::2] = BEFORE
AFTER[1, 2, 0] = -1


def table(layout, times=TIMES):
    return layout(AFTER, ROWS, COLUMNS, times)


def parquet():
    import polars as pl

    header, *lines = table(files.long)
    buffer = io.BytesIO()
    pl.DataFrame(lines, schema=header, orient="row").write_parquet(buffer)
    return buffer.getvalue()


def netcdf():
    import xarray as xr

    axes = {"time": np.array(TIMES, "M8[ns]"), "region": list(ROWS), "product": list(COLUMNS)}
    return bytes(xr.DataArray(AFTER, axes, name="sales").to_netcdf())


def npz():
    buffer = io.BytesIO()
    np.savez(buffer, values=AFTER, rows=ROWS, columns=COLUMNS, times=TIMES)
    return buffer.getvalue()


EXPORTS = {
    **{
        layout.__name__: lambda layout=layout: files.text(table(layout)) for layout in files.LAYOUTS
    },
    "turned": lambda: files.text(files.long(AFTER.transpose(0, 2, 1), COLUMNS, ROWS, TIMES)),
    "day first": lambda: files.text(table(files.long, [f"01/0{m}/2024" for m in "1234"])),
    "json": lambda: json.dumps(
        {"values": AFTER.tolist(), "rows": ROWS, "columns": COLUMNS, "times": TIMES}
    ),
    "records": lambda: files.records(table(files.long)),
    "npz": npz,
    "excel": lambda: files.xlsx(table(files.panel, files.as_dates(TIMES))),
    "parquet": parquet,
    "netcdf": netcdf,
}
_ISOLATED = ("excel", "parquet", "netcdf")


@pytest.mark.parametrize(
    "form", [pytest.param(n, marks=[pytest.mark.slow] * (n in _ISOLATED)) for n in EXPORTS]
)
def test_an_overlap_a_correction_and_new_labels_in_any_format(api, form):
    dataset = api.upload(BEFORE, rows=ROWS[::2], columns=COLUMNS[::2], times=TIMES[:3])
    path, export = f"/v1/datasets/{dataset['id']}", EXPORTS[form]()
    assert "new_labels=true" in refusal(api.post(f"{path}/observations", content=export))
    assert "overwrite" in refusal(api.post(f"{path}/observations?new_labels=true", content=export))
    assert ok(api.get(path)) == dataset
    changed = ok(api.post(f"{path}/observations?new_labels=true&overwrite=true", content=export))
    assert made(changed) == {
        "steps_added": 1, "filled": 15, "overwritten": 1, "unchanged": 11,
        "rows_added": 1, "columns_added": 1,
    }  # fmt: skip
    found = ok(api.get(f"{path}/values"))
    assert (found["rows"][2], found["columns"][2]) == ("east", "milk")
    np.testing.assert_array_equal(found["values"], AFTER[:, [0, 2, 1]][:, :, [0, 2, 1]])
    assert ok(api.get(f"{path}/values?revision=1"))["values"] == BEFORE.tolist()


@pytest.mark.parametrize("layout", files.LAYOUTS)
@pytest.mark.parametrize("rows", [("east",), ("north", "east"), ("30",), ("10", "30")])
def test_a_new_label_in_a_single_step(api, layout, rows):
    stored = ("10", "20") if rows[0].isdigit() else ("north", "south")
    dataset = api.upload(BEFORE, rows=stored, columns=COLUMNS[::2], times=TIMES[:3])
    export = files.text(layout(BEFORE[:1, : len(rows)] + 0.5, rows, COLUMNS[::2], TIMES[3:]))
    path = f"/v1/datasets/{dataset['id']}/observations?new_labels=true"
    changed = ok(api.post(path, content=export))
    assert (changed["rows"], changed["columns"]) == ([*stored, rows[-1]], dataset["columns"])


def chunks_of(service, dataset):
    sql = "SELECT start, revision, replaced_in FROM dataset_chunks WHERE dataset_id = :id"
    return sorted(query(service.database_url, sql, id=dataset["id"]), key=lambda row: row[:2])


def test_a_correction_copies_only_its_chunk_and_an_append_copies_none(each_service):
    api, values = each_service.api, series(18, 40, 40)
    dataset = api.upload(values[:17])
    path = f"/v1/datasets/{dataset['id']}/observations"
    ok(api.post(path, content=npy(values[17:])))
    assert chunks_of(each_service, dataset) == [(start, 1, None) for start in (0, 5, 10, 15)]
    values[7, 3, 3] = 0
    ok(api.post(f"{path}?overwrite=true", json={"values": values.tolist(), "times": [*range(18)]}))
    assert chunks_of(each_service, dataset) == [
        (0, 1, None), (5, 1, 3), (5, 3, None), (10, 1, None), (15, 1, None)
    ]  # fmt: skip


def test_wholly_missing_stretches_are_not_stored(service):
    api, values = service.api, series(40, 40, 40)
    values[5:35] = nan
    dataset = api.upload(values)
    assert [start for start, _, _ in chunks_of(service, dataset)] == [0, 35]
    found = api.get(f"/v1/datasets/{dataset['id']}/values?format=npy").content
    np.testing.assert_array_equal(np.load(io.BytesIO(found)), values)

    dataset = api.upload(series(3, 1, 1))
    path = f"/v1/datasets/{dataset['id']}/observations"
    far = ok(api.post(path, json={"values": [[[1]]], "times": [49_000_000]}))
    assert (far["shape"][0], far["missing"]) == (49_000_001, 48_999_997)
    assert len(chunks_of(service, dataset)) == 2
    assert ok(api.delete(f"{path}?start=49000000"))["shape"][0] == 3
