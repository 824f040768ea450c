from concurrent.futures import ThreadPoolExecutor

from tests.support.api import series


def test_forecasts_that_take_turns_get_their_own_replies_also_beside_refused_ones(api):
    path = f"/v1/models/{api.fit(api.upload(series(60)))['id']}/forecast"
    overflowing = {"history": (series(60) * 1e307).clip(-1.7e308, 1.7e308).tolist()}

    def ask(origin):
        if origin % 4:
            return api.get(path, params={"origin": origin, "level": 90})
        return api.post(path, json=overflowing | {"levels": [90]})

    origins = range(40, 60)
    alone = [ask(origin) for origin in origins]
    with ThreadPoolExecutor(8) as pool:
        together = list(pool.map(ask, origins))
    assert {reply.status_code for reply in together} == {200, 422}
    for one, other in zip(alone, together, strict=True):
        assert other.status_code == one.status_code
        assert other.json().get("mean") == one.json().get("mean")
