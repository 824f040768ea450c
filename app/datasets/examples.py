"""The small series behind Swagger UI's examples: sales of three products in two regions."""

from typing import Any

import numpy as np

_MONTHS = 36


def _sales() -> list[list[list[int]]]:
    noise = np.random.default_rng(0).normal(scale=4, size=(_MONTHS + 2, 2, 3))
    for month in range(1, len(noise)):
        noise[month] += 0.7 * noise[month - 1]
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
}
# Without times, these follow on from wherever the dataset ends.
OBSERVATIONS: dict[str, Any] = {
    "rows": SERIES["rows"],
    "columns": SERIES["columns"],
    "values": _sales()[_MONTHS:],
}
# A promotion that is planned for both regions, and a price for each product.
COVARIATES: dict[str, Any] = {
    "times": ["2024-11", "2024-12", "2025-01", "2025-02", "2025-03"],
    "columns": SERIES["columns"],
    "covariates": {
        "promotion": [False, True, False, False, True],
        "price": [[[3.5, coffee, 4.0]] for coffee in (6.0, 5.5, 6.0, 6.5, 6.0)],
    },
}
