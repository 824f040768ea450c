import io

import numpy as np
import pytest

from tests.support.api import codes, ok, refusal, series

MONTHS = [f"2024-{month:02}" for month in range(1, 13)]
LABELS = {"rows": ["north", "south"], "columns": ["tea", "cocoa"]}
HEADER = "month,store,product,sales,price,promo,sky\n"


def lines(months, observed=True, price=3.0):
    return "".join(
        f"{month},{store},{product},{10 * t + i + j + 1 if observed else ''},{price + j + t / 10},"
        f"{'yes' if (t + i) % 3 else 'no'},{'rain' if t % 2 else 'sun'}\n"
        for month in months
        for t in [MONTHS.index(month)]
        for i, store in enumerate(LABELS["rows"])
        for j, product in enumerate(LABELS["columns"])
    )


def upload(api, query="value=sales&covariates=price,promo,sky"):
    text = HEADER + lines(MONTHS[:6]) + lines(MONTHS[6:8], observed=False)
    return ok(api.post(f"/v1/datasets?{query}", content=text), 201)


def post(api, dataset, part, **request):
    return api.post(f"/v1/datasets/{dataset['id']}/{part}", **request)


def stored(api, dataset, **query):
    return ok(api.get(f"/v1/datasets/{dataset['id']}/covariates", params=query))["covariates"]


def extents(dataset):
    return {
        c["name"]: (c["steps_ahead"], c["by_row"], c["by_column"]) for c in dataset["covariates"]
    }


def test_later_lines_without_a_value_are_the_future(each_api):
    dataset = upload(each_api)
    assert (dataset["shape"], dataset["missing"], codes(dataset)) == ([6, 2, 2], 0, [])
    assert extents(dataset) == {
        "price": (2, False, True),
        "promo": (2, True, False),
        "sky": (2, False, False),
    }
    assert dataset["covariates"][0]["end"] == "2024-08-01T00:00:00"
    found = stored(each_api, dataset)
    assert [found[name][7] for name in found] == [[[3.7, 4.7]], [[1], [1]], [["rain"]]]


def test_ignored_numbers_bring_up_the_option(api):
    dataset = upload(api, "value=sales")
    assert any(
        "'price'" in w["message"] and "`covariates`" in w["message"] for w in dataset["warnings"]
    )


def test_observations_bring_their_covariates_along_in_one_revision(each_api):
    dataset = upload(each_api)
    text = HEADER + lines(MONTHS[6:7], price=2.0) + lines(MONTHS[7:10], observed=False)
    changed = ok(post(each_api, dataset, "observations", content=text))
    assert (changed["revision"], changed["shape"][0], extents(changed)["price"][0]) == (2, 7, 3)
    assert stored(each_api, dataset)["price"][6] == [[2.6, 3.6]]
    assert stored(each_api, dataset, revision=1)["price"][6:] == [[[3.6, 4.6]], [[3.7, 4.7]]]
    assert ok(post(each_api, dataset, "observations", content=text))["revision"] == 2
    future = HEADER + lines(MONTHS[10:], observed=False)
    assert extents(ok(post(each_api, dataset, "observations", content=future)))["sky"][0] == 5


def test_the_past_needs_overwrite_and_the_future_does_not(api):
    dataset = upload(api)
    ok(post(api, dataset, "covariates", content="month,sky\n2024-07,fog\n"))
    past = "month,product,price\n2024-02,tea,9\n2024-09,tea,9\n"
    detail = refusal(post(api, dataset, "covariates", content=past))
    assert all(word in detail for word in ("'price'", "2024-02-01", "'tea'", "3.1", "overwrite"))
    assert (
        ok(post(api, dataset, "covariates?overwrite=true&dry_run=true", content=past))["changes"][
            "covariate_values"
        ]
        == 2
    )
    assert len(stored(api, dataset)["price"]) == 8
    ok(post(api, dataset, "covariates?overwrite=true", content=past))
    found = stored(api, dataset)
    assert (found["price"][1], found["price"][8], found["sky"][6]) == (
        [[9, 4.1]],
        [[9, None]],
        [["fog"]],
    )


def test_a_file_of_its_own_is_matched_by_time_and_by_the_labels_that_it_has(api):
    dataset = upload(api)
    text = "day;shop;heat;event\n" + "".join(
        f"{month};{shop};{t},{i + 1};{'fair' * (t == 3)}\n"
        for t, month in enumerate(["2023-12", *MONTHS[:7]])
        for i, shop in enumerate(["south", "north"])
    )
    changed = ok(post(api, dataset, "covariates", content=text))
    assert extents(changed)["heat"] == (1, True, False)
    found = stored(api, dataset)
    assert found["heat"][0] == [[1.2], [1.1]]
    assert found["event"][1:4] == [[["(none)"]], [["fair"]], [["(none)"]]]


def test_a_shared_covariate_can_come_to_differ(api):
    dataset = upload(api)
    ok(post(api, dataset, "covariates", content="month,store,sky\n2024-08,south,snow\n"))
    assert stored(api, dataset)["sky"][6:] == [[["sun"], ["sun"]], [["rain"], ["snow"]]]


def test_covariates_follow_new_labels_and_earlier_steps(api):
    dataset = upload(api)
    text = HEADER + "2023-12,west,mate,5,7.5,no,fog\n"
    ok(post(api, dataset, "observations?new_labels=true", content=text))
    assert stored(api, dataset)["price"][1][0] == [3.0, 4.0, None]
    assert stored(api, dataset)["price"][0][2] == [None, None, 7.5]


def test_arrays_may_run_past_the_values_and_a_download_can_be_sent_again(api):
    covariates = {"heat": list(range(8)), "sky": [[["sun"], [None]]] * 7}
    dataset = api.upload(series(5, 2, 2), times=MONTHS[:5], covariates=covariates, **LABELS)
    assert extents(dataset) == {"heat": (3, False, False), "sky": (2, True, False)}
    body = api.get(f"/v1/datasets/{dataset['id']}/covariates").content
    file = io.BytesIO()
    np.savez(
        file, values=series(5, 2, 2), times=MONTHS[:5], covariate_flag=np.arange(6) > 2, **LABELS
    )
    other = ok(api.post("/v1/datasets", content=file.getvalue()), 201)
    ok(post(api, other, "covariates", content=body))
    flag = [[[0]]] * 3 + [[[1]]] * 3 + [[[None]]] * 2
    assert stored(api, other) == {"flag": flag, **stored(api, dataset)}


def test_a_coarser_frequency_adds_up_the_values_and_averages_the_covariates(api):
    dataset = upload(api, "value=sales&covariates=price&frequency=P3M&duplicates=sum")
    assert dataset["shape"][0] == 2
    np.testing.assert_allclose(np.array(stored(api, dataset)["price"])[:, 0, 0], [3.1, 3.4, 3.65])


def test_netcdf_variables_of_any_of_the_dimensions(api, tmp_path):
    netcdf = pytest.importorskip("netCDF4")
    with netcdf.Dataset(tmp_path / "grid.nc", "w") as file:
        for name, size in (("time", 6), ("lat", 2), ("lon", 3)):
            file.createDimension(name, size)
            file.createVariable(name, "f8", (name,))[:] = np.arange(size)
        file["time"].units = "days since 2024-01-01"
        file.createVariable("load", "f8", ("time", "lat", "lon"))[:4] = series(4, 2, 3)
        file.createVariable("heat", "f8", ("lon", "time"))[:] = np.arange(18).reshape(3, 6)
    content = (tmp_path / "grid.nc").read_bytes()
    dataset = ok(api.post("/v1/datasets?covariates=heat", content=content), 201)
    assert (dataset["shape"], stored(api, dataset)["heat"][5]) == ([4, 2, 3], [[5, 11, 17]])
    assert ok(post(api, dataset, "covariates?covariates=heat", content=content))["revision"] == 1


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("month,price\n2024-09,cheap\n", "'cheap'"),
        ("month,product,price\n2024-09,mate,3\n", "'mate'"),
        ("month,price\n2024-09,3\n2024-09,4\n", "'price'"),
        ("month,price\n2024-09,inf\n", "infinite"),
        ("month,holidays\n2024-09,1\n", "kept for"),
        ("month,x\n2020-01,1\n", "no value"),
        ("product,x\ntea,1\n", "times"),
        ('{"covariates": {"sky": [1, 2]}}', "holds text"),
        ('{"covariates": {"x": [1, "a"]}}', "regular array"),
        ('{"covariates": {"x": [[1, 2], [3, 4]]}}', "shape"),
        ('{"covariates": {"x": [[[1, 2, 3]]]}}', "3 columns"),
        ('{"covariates": {"x": 3}}', "shape"),
        ('{"covariates": {}}', "No covariates"),
        ('{"values": [[[1, 2], [3, 4]]]}', "No covariates"),
    ],
)
def test_bad_covariates_are_refused_and_nothing_is_stored(api, body, words):
    dataset = upload(api)
    assert words in refusal(post(api, dataset, "covariates", content=body))
    assert ok(api.get(f"/v1/datasets/{dataset['id']}")) == dataset


def test_covariates_count_towards_the_limit_on_values(api):
    dataset = api.upload(series(3, 2, 2))
    far = {"times": [0, 10**9], "covariates": {"x": [1, 2]}}
    assert "With its covariates" in post(api, dataset, "covariates", json=far).json()["detail"]


def test_a_column_for_each_store_is_warned_of(api):
    text = "month,north,south\n2024-01,1.5,2.5\n2024-02,1.7,2.1\n"
    assert "labels_as_covariates" in codes(ok(post(api, upload(api), "covariates", content=text)))
