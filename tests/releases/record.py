"""Records a release for later ones to keep faith with: `python -m tests.releases.record`.

The folder named after the version gets the OpenAPI document, the public names, a small database
of each kind, and the replies that the service gave from each. It is never edited afterwards.
"""

import gzip
import json
import sqlite3
import subprocess
import tempfile
from contextlib import closing
from importlib.metadata import version
from pathlib import Path

import numpy as np

from tests.core.series import sales
from tests.releases import surface
from tests.support import postgres
from tests.support.api import npy, ok
from tests.support.processes import Service

FOLDER = Path(__file__).parent
_STEPS = dict.fromkeys(("log", "difference", "seasonal_means", "scale"), True)


def _paths(model):
    parts = ("", "/coefficients", "/diagnostics", "/forecast?horizon=5&level=80&quantile=0.3")
    return [f"/v1/models/{model['id']}{part}" for part in parts]


def _with_covariates(api):
    prices = (FOLDER.parents[1] / "examples" / "prices.csv").read_bytes()
    dataset = ok(api.post("/v1/datasets?value=units&covariates=price,promo", content=prices), 201)
    home = f"/v1/datasets/{dataset['id']}"
    return [home, f"{home}/covariates", *_paths(api.fit(dataset, holidays="DE"))]


def _fill(url):
    """Stores one of everything. Returns the replies by path, and the id of a job left queued."""
    values = sales(34, (3, 2), season=4).round(2)
    values[5, 0, 0] = values[:, 2, 1] = np.nan
    times = [f"{2010 + t // 4}-Q{t % 4 + 1}" for t in range(32)]
    with Service(url) as service:
        api = service.api
        dataset = api.upload(values[:32], name="sales", rows=["N", "E", "Süd"], times=times)
        home = f"/v1/datasets/{dataset['id']}"
        paths = [home, f"{home}/values"]
        for spec in (
            {},
            {"method": "banded", "lags": [1, 4]},
            {"method": "sparse", "preprocess": _STEPS},
            {"method": "als", "standard_errors": True, "outliers": "ignore", "alias": "sales"},
            {"method": "banded", "order": "learned", "bounds": {"lower": 0}},
            {"method": "reduced_rank", "exclude": [{"start": "2012-Q1", "end": "2012-Q2"}]},
        ):
            paths += _paths(api.fit(dataset, **spec))
        paths += ["/v1/models/sales/forecast", *_with_covariates(api)]
        backtest = api.ended(api.submit(dataset, "backtests", models=[{"method": "als"}]))
        paths.append(f"/v1/backtests/{backtest['id']}")
        ok(api.post(f"{home}/observations", content=npy(values[32:])))
        correction = {
            "values": np.where(np.isnan(values), None, values + 1)[30:32].tolist(),
            "times": times[30:],
        }
        ok(api.post(f"{home}/observations?overwrite=true", json=correction))
        replies = {path: ok(api.get(path)) for path in paths}
        assert service.stop() == 0
    with Service(url, workers=0) as service:
        queued = service.api.submit(dataset, method="als")["id"]
        document = ok(service.api.get("/openapi.json"))
        assert service.stop() == 0
    return {"replies": replies, "queued": queued}, document


def _sqlite():
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "kroncast.db")
        expected, document = _fill(f"sqlite:///{file}")
        with closing(sqlite3.connect(file)) as connection:
            return {**expected, "sql": "\n".join(connection.iterdump())}, document


def _postgresql():
    with closing(postgres.Cluster()) as cluster:
        url = cluster.new_database()
        expected, _ = _fill(url)
        dump = subprocess.check_output(["pg_dump", "--no-owner", "--inserts", url], text=True)
    # Commands of psql are not SQL.
    return {**expected, "sql": "\n".join(x for x in dump.splitlines() if not x.startswith("\\"))}


def main():
    folder = FOLDER / version("kroncast")
    folder.mkdir()
    sqlite, document = _sqlite()
    (folder / "openapi.json").write_text(json.dumps(document, separators=(",", ":")) + "\n")
    (folder / "names.txt").write_text("\n".join(sorted(surface.names())) + "\n")
    for kind, stored in (("sqlite", sqlite), ("postgresql", _postgresql())):
        (folder / f"{kind}.json.gz").write_bytes(gzip.compress(json.dumps(stored).encode()))


if __name__ == "__main__":
    main()
