"""Programs and databases of every recorded release work with this one."""

import copy
import gzip
import json
import sqlite3
from contextlib import closing
from importlib.metadata import version

import numpy as np
import psycopg
import pytest

from tests.releases import surface
from tests.releases.record import FOLDER
from tests.support.api import ok
from tests.support.processes import Service


@pytest.fixture(params=sorted(path.parent.name for path in FOLDER.glob("*/names.txt")))
def release(request):
    return FOLDER / request.param


def breaks(old, new):
    promised = surface.http_promises(old)
    demanded = surface.http_demands(new) - surface.http_demands(old)
    gone = promised - surface.http_promises(new)
    return sorted(
        gone | {f"{place} now needs {name}" for place, name in demanded if place in promised}
    )


def kept(old, new):
    """`new` cut down to the fields of `old`, with its numbers matching up to rounding."""
    if isinstance(old, dict):
        return {key: kept(old[key], new[key]) for key in old if key in new}
    if isinstance(old, list) and len(old) == len(new):
        return [kept(*pair) for pair in zip(old, new, strict=True)]
    return old if isinstance(old, float) and new == pytest.approx(old, rel=1e-9) else new


def can_do_what_is_new(api, model):
    options = {"horizon": 3, "sum_over": ["rows", "columns", "time"], "samples": 2000}
    total = api.read(model, "forecast", quantile=0.9, **options)
    below = np.less(total["samples"], total["quantiles"][0]["values"])
    assert below.mean() == pytest.approx(0.9, abs=0.03)
    report = api.get(f"/v1/models/{model['id']}/report").text
    subject = "the matrix autoregression" if "What is combined" in report else "the model"
    assert f"What {subject} learned" in report


def test_this_version_is_recorded():
    assert (FOLDER / version("kroncast") / "names.txt").exists()


def test_no_public_name_is_gone(release):
    assert sorted(set((release / "names.txt").read_text().splitlines()) - surface.names()) == []


def test_no_part_of_the_api_is_gone(release, api):
    old = json.loads((release / "openapi.json").read_text())
    assert breaks(old, ok(api.get("/openapi.json"))) == []


def test_a_removal_or_a_new_demand_is_noticed_and_an_addition_is_not(api):
    old = ok(api.get("/openapi.json"))
    new = copy.deepcopy(old)
    del new["components"]["schemas"]["ModelResult"]["properties"]["stable"]
    assert "GET /v1/models/{model_id} 200 application/json.result.stable" in breaks(old, new)
    assert breaks(new, old) == []
    new["components"]["schemas"]["NewModel"]["required"].append("method")
    assert "POST /v1/models request application/json now needs method" in breaks(old, new)


def test_a_released_database_opens_whole(release, database_url):
    kind, _, place = database_url.partition(":///" if database_url.startswith("sqlite") else ":")
    stored = json.loads(gzip.decompress((release / f"{kind}.json.gz").read_bytes()))
    if kind == "sqlite":
        with closing(sqlite3.connect(place)) as connection:
            connection.executescript(stored["sql"])
    else:
        with psycopg.connect(database_url) as connection:
            connection.execute(stored["sql"])

    with Service(database_url) as service:
        for path, old in stored["replies"].items():
            new = ok(service.api.get(path))
            # The wording of warnings is free to improve.
            for warning in old.get("warnings", ()):
                del warning["message"]
            assert kept(old, new) == old, path
            if path.endswith("/diagnostics"):
                can_do_what_is_new(service.api, {"id": path.split("/")[3]})
        assert service.api.ended({"id": stored["queued"]})["status"] == "succeeded"
