import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.reports.drawing import axes
from app.reports.drawing.canvas import HALF
from app.reports.drawing.charts import Chart
from app.reports.drawing.colours import around_zero, for_levels
from app.reports.drawing.heatmaps import HeatMap
from app.reports.drawing.labels import shorten, shorten_apart, text_width
from app.reports.drawing.numbers import LARGEST, number, percent
from tests.app.reports.reading import WHITE, pixels

finite = st.floats(allow_nan=False, allow_infinity=False)


@pytest.mark.parametrize(
    ("value", "resolution", "text"),
    [
        (0.12345, 0, "0.123"),
        (-9.996, 0, "−10.0"),
        (101_325.4, 0, "101,325"),
        (2_340_000, 0, "2.34M"),
        (1e9 + 12, 1, "1,000,000,012"),
        (3.21e-9, 0, "3.21e−9"),
        (0.30000000000000004, 0.1, "0.3"),
        (-0.004, 0.1, "0"),
        (None, 0, "–"),
    ],
)
def test_numbers_keep_the_digits_that_matter(value, resolution, text):
    assert number(value, resolution) == text


def test_percentages_round_nothing_to_none_or_all():
    shares = (0, 0.001, 0.5, 0.999, 1)
    assert [percent(share) for share in shares] == ["0%", "under 1%", "50%", "over 99%", "100%"]


@given(st.lists(finite, min_size=1, max_size=3))
def test_an_axis_holds_its_values_under_distinct_labels(values):
    axis = axes.linear(values)
    drawable = np.clip(values, -LARGEST, LARGEST)
    assert ((axis.share(drawable) >= 0) & (axis.share(drawable) <= 1)).all()
    assert 2 <= len(set(axis.ticks.values())) == len(axis.ticks) <= 8


@given(st.lists(finite | st.just(np.nan), min_size=1, max_size=6))
def test_any_values_make_a_heat_map(values):
    matrix, labels = np.array([values]), [str(index) for index in range(len(values))]
    for colours in (for_levels(matrix), around_zero(matrix)):
        drawn = HeatMap(matrix, ["0"], labels, colours)
        assert np.isfinite([text[:2] for text in drawn.texts]).all()


def test_a_missing_value_breaks_the_line():
    chart = Chart(axes.whole([0, 4]), axes.linear([0, 1]))
    chart.line(range(5), [0, 1, np.nan, 1, np.nan], "main")
    assert [run.count("L") for run in chart.paths[-1].commands.split("M")[1:]] == [1, 0]


@given(st.text("iW a…東\n", min_size=1, max_size=80), st.integers(40, 200))
def test_a_shortened_label_fits(label, width):
    assert text_width(shorten(label, width)) <= width


def test_labels_that_differ_at_either_end_stay_different():
    labels = [
        f"{a} retail turnover, seasonally adjusted: {b}" for a in "NS" for b in ("tea", "jam")
    ]
    assert len({shorten(label, 120) for label in labels}) == 4


def test_labels_that_differ_only_in_the_middle_stay_different():
    labels = [f"Cafes, restaurants and {kind} food services" for kind in ("catering", "takeaway")]
    first, second, third = shorten_apart([*labels, "Liquor"], 135)
    assert (first[:6], second[:6], third) == ("…cater", "…takea", "Liquor")


def test_the_largest_matrix_is_small_on_the_page_and_hides_no_coefficient():
    labels = [f"{index} {'long ' * 190}" for index in range(2000)]
    dense = np.random.default_rng(0).normal(size=(2000, 2000))
    drawn = HeatMap(dense, labels, labels, around_zero(dense, even=True))
    assert drawn.pooled
    assert sum(len(image.address) for image in drawn.images) < 130_000
    assert len(drawn.texts) < 60
    assert drawn.height < 1.3 * HALF

    lone = np.zeros_like(dense)
    lone[1999, 3], lone[0, 1000] = 1.0, -1e-9
    picture = pixels(HeatMap(lone, labels, labels, around_zero(lone)).images[0].address)
    assert np.argwhere((picture != WHITE).any(axis=2)).tolist() == [[0, 170], [339, 0]]


def test_one_large_column_does_not_pale_the_others():
    values = np.arange(1.0, 41).reshape(8, 5) * [1, 1, 1, 1, 1000]
    assert len(np.unique(for_levels(values).shades(values)[:, :4])) > 20
