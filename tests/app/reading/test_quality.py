import numpy as np
import pytest

from tests.app.reading import files
from tests.app.reading.files import assert_series, codes, load, one_series, text


@pytest.mark.parametrize("label", ["Total", "Both"])
def test_a_row_of_totals_is_kept_with_a_warning(label):
    values = np.concatenate([files.VALUES, np.nansum(files.VALUES, 1, keepdims=True)], axis=1)
    upload = load(text(files.long(values, (*files.ROWS, label))))
    assert_series(upload, values, (*files.ROWS, label))
    assert codes(upload) == ["suspected_total"]
    assert label in upload.warnings[0].message


def test_labels_that_differ_only_in_case_draw_a_warning():
    assert codes(load(text(files.long(rows=("North", "north"))))) == ["similar_labels"]


@pytest.mark.parametrize("code", ["-999", "-99.9", "9999", "1e20"])
def test_a_sentinel_warns_until_it_is_named(code):
    cells = ["1.5", code, "-2"]
    upload = load(one_series(cells))
    assert codes(upload) == ["suspected_sentinel"]
    assert f"`missing_value={code}`" in upload.warnings[0].message
    named = load(one_series(cells), missing_value=code)
    assert np.isnan(named.series.values[1, 0, 0])
    assert named.warnings == ()


def test_a_value_among_its_like_is_no_sentinel():
    assert load(one_series(["950", "999", "870"])).warnings == ()


def test_an_indicator_called_total_draws_no_warning():
    table = [
        ["year", "flu", "clinics", "TOTAL CALLERS"],
        [2020, 107, 21, 9037],
        [2021, 101, 22, 9074],
    ]
    assert load(text(table)).warnings == ()
