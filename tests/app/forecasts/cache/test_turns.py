from concurrent.futures import ThreadPoolExecutor

import core
from app.forecasts.cache.inline import takes_turns
from app.forecasts.options import Options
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


def test_a_far_forecast_of_one_cell_makes_no_other_wait():
    model = core.fit(series(60, 1, 1)).model
    assert takes_turns(model, Options(horizon=12))
    assert not takes_turns(model, Options(horizon=10_000))
