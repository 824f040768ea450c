"""The small series behind Swagger UI's examples: sales of three products in two regions."""

from typing import Any

import numpy as np

_MONTHS = 36
_PROMOTED = np.arange(_MONTHS + 24) % 5 == 3


def _sales() -> list[list[list[int]]]:
    noise = np.random.default_rng(0).normal(scale=4, size=(_MONTHS + 2, 2, 3))
    for month in range(1, len(noise)):
        noise[month] += 0.7 * noise[month - 1]
    noise += 25 * _PROMOTED[: len(noise), None, None]
    sales: list[list[list[int]]] = (
        (noise + np.array([[120, 80, 45], [95, 60, 70]])).astype(int).tolist()
    )
    return sales


SERIES: dict[str, Any] = {
    "name": "sales",
    "rows": ["north", "south"],
    "columns": ["tea", "coffee", "cocoa"],
    "times": [f"{2022 + month // 12}-{month % 12 + 1:02}" for month in range(_MONTHS)],
    "values": _sales()[:_MONTHS],
    "covariates": {"promotion": _PROMOTED.astype(int).tolist()},
}
# Without times, these follow on from wherever the dataset ends.
OBSERVATIONS: dict[str, Any] = {
    "rows": SERIES["rows"],
    "columns": SERIES["columns"],
    "values": _sales()[_MONTHS:],
}
# The promotions that are planned for each region.
COVARIATES: dict[str, Any] = {
    "times": ["2026-01", "2026-02"],
    "rows": SERIES["rows"],
    "covariates": {"promotion": [[[1], [0]], [[0], [1]]]},
}
