"""Several tables in one file, and lines that the caller skips."""

import numpy as np
import pytest

from tests.app.reading import files
from tests.app.reading.files import assert_series, codes, lines, load, refusal, text

OTHER = files.VALUES + 1000


@pytest.mark.parametrize("write", [text, files.xlsx])
@pytest.mark.parametrize("second", files.LAYOUTS)
@pytest.mark.parametrize("first", files.LAYOUTS)
def test_the_first_table_is_read_and_any_can_be_chosen(write, first, second):
    data = write([["Sales"], *first(), [], ["Costs"], *second(OTHER), [], ["Source: us"]])
    upload = load(data)
    assert_series(upload)
    assert (codes(upload), upload.reading.table) == (["several_tables"], 1)
    assert "2 tables" in upload.warnings[0].message
    assert "('Costs')" in upload.warnings[0].message
    chosen = load(data, table=2)
    assert_series(chosen, OTHER)
    assert codes(chosen) == []


def test_a_table_that_is_not_there():
    assert "holds 1 table" in refusal(text(files.long()), table=2)
    assert "holds 1 table" in refusal(files.records(files.long()), table=2)


@pytest.mark.parametrize("corner", ["", "date"])
def test_months_and_then_years(corner):
    data = lines(f"{corner},A|202101,1.5|202102,2.5|202103,3.5||Yearly|{corner},A|2020,7|2021,8")
    months, years = ("2021-01-01", "2021-02-01", "2021-03-01"), ("2020-01-01", "2021-01-01")
    for options in ({}, {"frequency": "P1M"}, {"time": "1"}):
        assert_series(load(data, **options), [[[1.5]], [[2.5]], [[3.5]]], "A", ["value"], months)
    for options in ({"table": 2}, {"frequency": "P1Y"}):
        assert_series(load(data, **options), [[[7]], [[8]]], "A", ["value"], years)


def test_years_among_months_are_never_plain_numbers():
    assert "`frequency=P1M`" in refusal(lines("date,A|202101,1|202102,2|202103,3|2021,6"))


def test_pages_under_one_header_are_one_table():
    header, *body = files.long()
    upload = load(text([["Page 1"], header, *body[:4], [], ["Page 2"], header, *body[4:]]))
    assert_series(upload)
    assert codes(upload) == []


def test_tables_that_are_joined_despite_their_titles_draw_a_warning():
    header, *body = files.long()
    upload = load(text([["Actual"], header, *body[:4], [], ["Planned"], header, *body[4:]]))
    assert_series(upload)
    assert codes(upload) == ["several_tables"]


def test_a_fault_on_a_later_page_is_not_passed_over():
    header, *body = files.long()
    body[-1][-1] = "oops"
    assert "'oops'" in refusal(text([header, *body[:4], [], header, *body[4:]]))


def test_metadata_with_names_and_numbers_is_no_table():
    upload = load(text([["latitude", "longitude", "height"], [52.5, 13.4, 38], [], *files.panel()]))
    assert_series(upload)
    assert (codes(upload), upload.reading.lines_skipped) == ([], 3)


@pytest.mark.parametrize("skip", [["2", "5-6"], "2,5,6", [2, 5, 6]])
@pytest.mark.parametrize("write", [text, files.xlsx])
def test_lines_are_skipped_by_number(write, skip):
    table, junk = files.panel(), ["2024-01-01", "north", 7, 7]
    upload = load(write([table[0], junk, *table[1:3], junk, junk, *table[3:]]), skip_lines=skip)
    assert_series(upload)
    assert upload.reading.lines_skipped == 3


def test_a_skipped_line_may_be_broken():
    assert_series(load('"never closed\n' + text(files.long()), skip_lines=1))


def test_records_are_skipped_by_number():
    values = files.VALUES.copy()
    values[0, 0, 1] = np.nan
    assert_series(load(files.records(files.long()), skip_lines=2), values)


def test_skipping_what_is_not_there():
    assert "the last is 13" in refusal(text(files.long()), skip_lines=14)
    assert "every line" in refusal(text(files.long()), skip_lines="1-99")
    for wrong in ("0", "5-2", "two"):
        with pytest.raises(ValueError, match="line numbers from 1"):
            load("", skip_lines=wrong)
