import numpy as np
import pytest

from tests.app.reading.files import codes, load, one_series, refusal


def values(cells, delimiter=",", **options):
    return load(one_series(cells, delimiter), **options).series.values.ravel().tolist()


@pytest.mark.parametrize(
    ("cells", "delimiter", "expected"),
    [
        (["1,5", "1.234,5", "-2", "1.000"], ";", [1.5, 1234.5, -2, 1000]),
        (["1,5", "2,250", "1,5E-3"], ",", [1.5, 2.25, 0.0015]),
        (["1,234.5", "1,000", "12,34,567"], ",", [1234.5, 1000, 1234567]),
        (["1.5", "1.250"], ";", [1.5, 1.25]),
        (["1.234.567", "1.000"], "\t", [1234567, 1000]),
        (["1 234 567,5", "1\xa0234", "2\u202f000,25"], ";", [1234567.5, 1234, 2000.25]),
        (["1'234'567.5", "12’000"], ";", [1234567.5, 12000]),
        (["−1.5", "(2.5)", "3.5-", "+4", ".5", "1.5D+02"], ",", [-1.5, -2.5, -3.5, 4, 0.5, 150]),
        (["$1,200.50", "-€3", "4 €", "12.5%", "($7)"], ",", [1200.5, -3, 4, 12.5, -7]),
        (["1.5 p", "2 be", "3e", "4*", "5 (r)", "6[1]", "7E"], ",", [1.5, 2, 3, 4, 5, 6, 7]),
        (["1e12", "1e-12", "0.30000000000000004"], ",", [1e12, 1e-12, 0.1 + 0.2]),
    ],
)
def test_numbers_as_people_write_them(cells, delimiter, expected):
    assert values(cells, delimiter) == expected


def test_spellings_of_missing():
    spellings = "NA n/a N.A. NaN nan null NULL None . .. ... … : - – -- #N/A #DIV/0! <NA> \\N ? x"
    read = values(["1", *spellings.split(), "", " ", ": c", "(D)", "2"])
    assert (read[0], read[-1]) == (1, 2)
    assert np.isnan(read[1:-1]).all()


@pytest.mark.parametrize(
    "cell", ["5k", "3M", "2 bn", "5 m", "<0.5", "1.2.3", "1,2,3", "1 2", "0x1F"]
)
def test_text_that_is_nearly_a_number_is_refused(cell):
    assert f"{cell!r} (line 3, column 'value') is not a number" in refusal(
        one_series(["1", cell, "3"])
    )


@pytest.mark.parametrize(
    ("cell", "delimiter", "point", "comma"),
    [("1.234", ";", 1.234, 1234), ("1,234", "\t", 1234, 1.234)],
)
def test_an_ambiguous_mark_needs_the_option(cell, delimiter, point, comma):
    assert "`decimal=comma`" in refusal(one_series([cell, "7"], delimiter))
    assert values([cell, "7"], delimiter, decimal="point") == [point, 7]
    assert values([cell, "7"], delimiter, decimal="comma") == [comma, 7]


@pytest.mark.parametrize(("delimiter", "expected"), [(",", 1234), (";", 1.234)])
def test_a_customary_mark_is_taken_with_a_warning(delimiter, expected):
    upload = load(one_series(["1,234", "7"], delimiter))
    assert (upload.series.values[0, 0, 0], codes(upload)) == (expected, ["guessed_decimal"])


def test_mixed_marks_are_refused():
    assert "mix decimal points" in refusal(one_series(["1.5", "2,5"], ";"))


def test_missing_value_matches_text_and_other_spellings_of_a_number():
    read = values(["1", "withheld", "-9.0", "-inf"], missing_value=["withheld", "-9", "inf"])
    np.testing.assert_array_equal(read, [1, np.nan, np.nan, np.nan])
