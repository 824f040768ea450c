import gzip
import io
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy.io import savemat

from tests.support.api import codes, npy, ok, refusal, series
from tests.support.databases import row_counts

LABELS = {"rows": ["north", "=1+1", "süd"], "columns": ["a", "b,c", "d", "e"]}


def stored(api, dataset):
    reply = api.get(f"/v1/datasets/{dataset['id']}/values?format=npy")
    return np.load(io.BytesIO(reply.content))


def append(api, dataset, **request):
    return api.post(f"/v1/datasets/{dataset['id']}/observations", **request)


def test_an_upload_is_found_at_its_location(each_api):
    response = each_api.post("/v1/datasets?name=grid", content=npy(series()))
    dataset = ok(response, 201)
    assert ok(each_api.get(response.headers["Location"])) == dataset
    assert (dataset["name"], dataset["shape"], dataset["end"]) == ("grid", [60, 3, 4], 59)


def test_each_download_can_be_uploaded_again(api):
    values = series(5)
    values[2, 1, 1] = np.nan
    dataset = api.upload(values, times=[f"2024-0{month}" for month in range(1, 6)], **LABELS)
    assert dataset["missing"] == 1
    path = f"/v1/datasets/{dataset['id']}/values"
    np.testing.assert_array_equal(stored(api, dataset), values)
    for body in (api.get(path).content, gzip.compress(api.get(f"{path}?format=csv").content)):
        copy = ok(api.post("/v1/datasets", content=body), 201)
        assert ok(api.get(f"/v1/datasets/{copy['id']}/values")) == ok(api.get(path))


def test_a_download_in_several_parts_is_one_json(api):
    values = series(70, 60, 60)
    found = ok(api.get(f"/v1/datasets/{api.upload(values)['id']}/values"))
    assert found["times"] == list(range(70))
    np.testing.assert_array_equal(found["values"], values)


def test_appends_are_matched_by_label_and_skipped_periods_are_missing(api):
    dataset = api.upload(series(3, 2, 1), rows=["a", "b"], columns=["x"], times=[1, 2, 3])
    longer = ok(append(api, dataset, content="time,row,column,value\n5,b,x,20\n5,a,x,10\n"))
    assert (longer["shape"], longer["end"], longer["missing"]) == ([5, 2, 1], 5, 2)
    assert "missing_periods" in codes(longer)
    np.testing.assert_array_equal(stored(api, dataset)[3:, :, 0], [[np.nan, np.nan], [10, 20]])
    late = append(api, dataset, json={"values": [[[1], [2]]], "times": [5]})
    assert "overwrite=true" in refusal(late)
    assert longer.pop("changes")["steps_added"] == 2
    assert ok(api.get(f"/v1/datasets/{dataset['id']}")) == longer


def test_concurrent_appends_lose_nothing(each_api):
    dataset = each_api.upload(np.zeros((2, 40, 40)))

    def add(number):
        ok(append(each_api, dataset, content=npy(np.full((1, 40, 40), float(number)))))

    with ThreadPoolExecutor(6) as threads:
        list(threads.map(add, range(1, 19)))
    assert sorted(stored(each_api, dataset)[:, 0, 0]) == [0, *range(19)]


def test_a_repeated_key_takes_effect_once(each_api):
    def post(path, key, seed=0):
        return each_api.post(path, content=npy(series(seed=seed)), headers={"Idempotency-Key": key})

    with ThreadPoolExecutor(4) as threads:
        replies = threads.map(lambda _: ok(post("/v1/datasets", "upload"), 201), range(4))
        (dataset_id,) = {reply["id"] for reply in replies}
    assert "different request" in refusal(post("/v1/datasets", "upload", seed=1))
    for _ in range(2):
        assert ok(post(f"/v1/datasets/{dataset_id}/observations", "append"))["shape"][0] == 120


def test_lists_page_from_the_newest(each_api):
    made = [each_api.upload(series(2))["id"] for _ in range(3)]
    seen, query = [], {"limit": 2}
    while True:
        page = ok(each_api.get("/v1/datasets", params=query))
        seen += [item["id"] for item in page["items"]]
        if page["next_cursor"] is None:
            break
        assert len(page["items"]) == 2
        query["cursor"] = page["next_cursor"]
    assert seen[:3] == made[::-1]
    assert len(seen) == len(set(seen))


def test_a_dataset_in_use_is_deleted_only_by_cascade(each_service):
    api, before = each_service.api, row_counts(each_service.database_url)
    dataset = api.upload(series())
    model = api.fit(dataset, method="als")
    api.read(model, "forecast")
    path = f"/v1/datasets/{dataset['id']}"
    assert "1 model." in refusal(api.delete(path), 409)
    assert api.delete(f"{path}?cascade=true").status_code == 204
    assert dataset["id"] in refusal(api.get(path), 404)
    refusal(api.get(f"/v1/models/{model['id']}/forecast"), 404)
    assert row_counts(each_service.database_url) == before


def test_steps_can_be_appended_from_a_file_that_is_read_in_another_process(api):
    dataset, file = api.upload(series(3, 2, 2)), io.BytesIO()
    savemat(file, {"values": series(5, 2, 2)})
    assert ok(append(api, dataset, content=file.getvalue(), params={"time": 0}))["shape"][0] == 8
