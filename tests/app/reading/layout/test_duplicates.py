import pytest

from tests.app.reading import files
from tests.app.reading.files import assert_series, codes, lines, load, refusal, text

YEARS = ("2020-01-01", "2021-01-01")
DUPLICATES = (
    "Title||year,id,item,n,source|2020,A,x,1,a|2020,A,y,2,a|2021,A,x,3,a|2020,A,x,5,b|2021,A,y,4,a"
)


def test_conflicting_duplicates_are_refused_with_their_lines():
    message = refusal(lines(DUPLICATES))
    assert "lines 4 and 7" in message
    assert "`duplicates`" in message


@pytest.mark.parametrize(
    ("how", "value"), [("first", 1), ("last", 5), ("mean", 3), ("sum", 6), ("min", 1), ("max", 5)]
)
def test_duplicates_are_combined(how, value):
    upload = load(lines(DUPLICATES), duplicates=how)
    assert_series(upload, [[[value, 2]], [[3, 4]]], "A", "xy", YEARS)
    assert codes(upload) == ["duplicates"]


def test_duplicates_that_agree_count_once():
    upload = load(text(files.long() + files.long()[1:3]))
    assert_series(upload)
    assert codes(upload) == ["duplicates"]
