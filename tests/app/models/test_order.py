import re

import numpy as np
import pytest

from core import simulate_banded
from tests.app.reports.reading import WHITE, cell_colours, report, words
from tests.support.api import series


def test_a_learned_order_is_given_in_labels_and_drawn(api):
    values = simulate_banded((600, 6, 2), bandwidths=(1, 1), radius=0.9, seed=1).series
    mixed = [3, 0, 5, 1, 4, 2]
    dataset = api.upload(values[:, mixed], rows=["abcdef"[i] for i in mixed], columns=["x", "y"])
    model = api.fit(dataset, method="banded", order="learned", bandwidths={"a": 1, "b": 1})
    assert "".join(model["result"]["row_order"]) in ("abcdef", "fedcba")
    assert model["result"]["column_order"] == ["x", "y"]
    (term,) = api.read(model, "coefficients")["terms"]
    np.testing.assert_array_equal(np.equal(term["A"], 0), abs(np.subtract.outer(mixed, mixed)) > 1)

    page = report(api, model)
    blank = (cell_colours(page, "Â at lag 1", (6, 6)) == WHITE).all(axis=2)
    np.testing.assert_array_equal(blank, abs(np.subtract.outer(range(6), range(6))) > 1)
    assert re.search("in the order.*learned", words(page, "coefficients"))
    assert api.fit(dataset, method="banded")["result"]["row_order"] is None


@pytest.mark.parametrize(
    ("rows", "ordered"), [(["7.5", "5", "-2"], True), (["a", "b", "c"], False)]
)
def test_auto_is_told_which_labels_are_ordered_numbers(api, rows, ordered):
    dataset = api.upload(series(), rows=rows, columns=["10", "x", "30", "40"])
    expected = {"rows": ordered, "columns": False}
    assert api.fit(dataset)["spec"]["ordered"] == expected
    assert api.ended(api.submit(dataset, "backtests"))["spec"]["models"][0]["ordered"] == expected
