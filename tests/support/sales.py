"""Monthly sales of three products in four stores, sent to a service a few months at a time."""

import io

import numpy as np

from tests.support.api import ok

MONTHS = np.arange("2018-01", "2028-01", dtype="M8[M]").astype("M8[D]").astype(str).tolist()


def made(reply):
    """The changes of a reply that are not zero."""
    return {name: number for name, number in reply["changes"].items() if number}


class Sales:
    """A dataset with the first `months` of `values`, which a test may alter and send again."""

    def __init__(self, api, months, stores=slice(None), seed=0):
        rng = np.random.default_rng(seed)
        noise = rng.normal(0, 0.04, (len(MONTHS), 4, 3))
        self.values = (rng.uniform(50, 300, (4, 3)) * (1 + noise)).round(1)
        self.api = api
        self.dataset = ok(api.post("/v1/datasets", content=self.csv(slice(months), stores)), 201)
        self.path = f"/v1/datasets/{self.dataset['id']}"

    def csv(self, months, stores=slice(None)):
        lines = (
            f"{MONTHS[t]},s{i},p{j},{self.values[t, i, j]}\n"
            for t in range(len(MONTHS))[months]
            for i in range(4)[stores]
            for j in range(3)
        )
        return "date,store,product,sales\n" + "".join(lines)

    def send(self, months, stores=slice(None), **options):
        export = self.csv(months, stores)
        return self.api.post(f"{self.path}/observations", content=export, params=options)

    def stored(self, **query):
        reply = self.api.get(f"{self.path}/values", params={"format": "npy", **query})
        assert reply.status_code == 200, reply.text
        return np.load(io.BytesIO(reply.content))

    def fit(self, **spec):
        """By default a quick model that goes back to each cell's mean."""
        centred = {"method": "als", "preprocess": {"center": True, "scale": True}}
        return self.api.fit(
            self.dataset, **({} if spec.get("method") == "auto" else centred) | spec
        )
