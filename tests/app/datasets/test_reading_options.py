"""Reading options through the API, and what a dataset remembers of them."""

from tests.support.api import codes, ok

HEADER = "date,shop,n\n"
ORDERS = HEADER + "2024-01-01,N,1\n2024-01-31,N,2\n2024-02-03,S,4\n2024-02-29,S,1\n"


def values(api, dataset):
    return ok(api.get(f"/v1/datasets/{dataset['id']}/values"))


def test_a_dry_run_shows_the_dataset_and_stores_nothing(api):
    body = HEADER + "".join(
        f"2024-01-{d:02},s{i},{d + i}\n" for d in (1, 2, 3, 5) for i in range(12)
    )
    before = ok(api.get("/v1/datasets"))
    response = api.post("/v1/datasets?dry_run=true", content=body)
    shown = ok(response, 200)
    assert "Location" not in response.headers
    assert ok(api.get("/v1/datasets")) == before
    first, last = shown.pop("first"), shown.pop("last")
    assert first["values"] == [[[day + i for i in range(10)]] for day in (1, 2, 3)]
    assert (last["times"][-1], last["values"][1]) == ("2024-01-05T00:00:00", [[None] * 10])
    assert codes(shown) == ["missing_periods"]
    stored = ok(api.post("/v1/datasets", content=body), 201)
    assert shown == {name: stored[name] for name in shown}


def test_later_orders_are_summed_as_the_first_were(each_api):
    query = "frequency=P1M&duplicates=sum&absent=zero"
    dataset = ok(each_api.post(f"/v1/datasets?{query}", content=ORDERS), 201)
    assert (dataset["reading"]["aggregation"], dataset["reading"]["absent"]) == ("sum", "zero")
    again = ORDERS + "2024-04-02,N,5\n2024-04-30,N,6\n"
    changed = ok(each_api.post(f"/v1/datasets/{dataset['id']}/observations", content=again))
    assert (changed["changes"]["steps_added"], changed["missing"]) == (2, 0)
    assert values(each_api, dataset)["values"] == [[[3, 0]], [[0, 5]], [[0, 0]], [[11, 0]]]


def test_local_times_stay_local(api):
    body = "time,n\n2024-07-01 10:00,1\n2024-07-01 11:00,2\n"
    dataset = ok(api.post("/v1/datasets?timezone=Asia/Tokyo", content=body), 201)
    path = f"/v1/datasets/{dataset['id']}/observations"
    later = "time,n\n2024-07-01 12:00,3\n2024-07-01 13:00,4\n"
    assert ok(api.post(path, content=later))["end"] == "2024-07-01T04:00:00Z"
    assert ok(api.delete(f"{path}?start=2024-07-01T13:00"))["end"] == "2024-07-01T03:00:00Z"


def test_a_wrong_option_is_named(api):
    for query, words in (("timezone=Mars", "IANA"), ("skip_lines=0", "line numbers from 1")):
        assert words in ok(api.post(f"/v1/datasets?{query}", content=ORDERS), 422)["detail"]
