"""Tables that are refused, or read with a warning."""

from zlib import crc32

import numpy as np
import pytest

from tests.app.reading import files
from tests.app.reading.files import codes, lines, load, refusal, text


def cube(names, tail):
    cells = [f"{t},{a},{b}" for t in (2020, 2021) for a in "AB" for b in "xy"]
    return "\n".join([names, *(f"{cell},{end}" for cell in cells for end in tail(cell))])


@pytest.mark.parametrize(
    ("table", "words", "options"),
    [
        (
            cube("year,geo,item,sex,value", lambda _: ("F,1", "M,2")),
            "3 ways",
            {"row": "geo,sex", "column": "item"},
        ),
        (
            cube(
                "year,geo,item,u,v",
                lambda cell: [f"{crc32(cell.encode()) % 997},{crc32(cell.encode()) % 991}"],
            ),
            "Name one as `value`",
            {"value": "u"},
        ),
        (
            "a,b,c,v|0,0,0,.1|0,0,1,.2|0,1,0,.3|0,1,1,.4|1,0,0,.5|1,0,1,.6|1,1,0,.7|1,1,1,.8",
            "Name one as `time`",
            {"time": "a"},
        ),
        ("when,id,v|20x1,A,1|20x1,B,2", "`time_format`", {"time": "when", "time_format": "%yx%m"}),
    ],
)
def test_an_ambiguous_file_names_the_option_that_settles_it(table, words, options):
    assert words in refusal(lines(table))
    assert load(lines(table), **options).series.values.size > 1


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (
            "year,id,x,y|2020,A,1,2|2020,B,oops,4|2021,A,5,6|2021,B,7,8",
            "'oops' (line 3, column 'x')",
        ),
        (
            "year,id,k,v|2020,A,x,oops|2020,B,x,3|2021,A,x,5|2021,B,x,7",
            "'oops' (line 2, column 'v')",
        ),
        (
            "year,id,k,v|2020,A,x,1|2020,B,x,3|2021,A,x,5|2021,B,x,oops",
            "'oops' (line 5, column 'v')",
        ),
        ("year,x,y|2020,1,1.5 kg|2021,2,2.5 kg", "'1.5 kg' (line 2, column 'y')"),
        ("id,2020,2021|A,oops,2|B,3,4|C,5,6", "'oops' (line 2, column '2020')"),
        ("id,2020,2021|A,1,2|B,3,4|C,oops,oops", "'oops' (line 4, column '2020')"),
        ("id,2020,2021|A,1,oops|B,3,oops|C,5,6", "'oops' (line 2, column '2021')"),
        ("id,2020,2O21,2022|A,1,2,3|B,3,4,5", "'2O21' stands among times"),
        ("date,x,y|soon,1,2|2020-01-02,3,4|2020-01-03,5,6", "'soon' (line 2, column 'date')"),
        ("date,x,y|2020-01-01,1,2|2020-01-02,3,4|soon,5,6", "'soon' (line 4, column 'date')"),
        ("date,x,y|2020-01-01,1,2|,3,4|2020-01-03,5,6|2020-01-04,5,6", "lines 2 and 3"),
        ("date,x,y|,1,2|2020-01-02,3,4|2020-01-03,5,6", "no label or time in line 2"),
        ("t,row,column,value|1,a,x,1|1,a,y,2,5|2,a,x,3|2,a,y,4", "'5' (line 3) lies beyond"),
        ("t,row,column,value|1,a,x,1|1,a,y,2|2,a,3.5|2,a,y,4", "line 4"),
        ('t,row,column,value|1,a,x,1|1,"a,y,2|2,a,x,3', "line 3 does not end"),
        ("t,row,column,value|1,a,x,1|2,a,x,inf", "time 2, row 'a', column 'x' is infinite"),
        ("t,row,column,value|1,a,x,|2,a,x,NA", "Every value is missing"),
        ("id,2020,2021|A,1,2|B,3,4||Later|id,2022,2023|C,5,6", "header of years stands in line 6"),
        ("date,a,date,b|2020-01,1,2021-01,2|2020-02,3,2021-02,4", "hold different times"),
        ("item,Jan,Feb,Mar|a,1,2,3|b,4,5,6", "No times were found"),
        ("year,x,x|2020,1,2|2021,3,4", "Duplicate"),
        ("time,row,column,value", "No lines of data"),
        ("Dear reader,|this is a letter.", "No lines of data"),
        (" |", "empty"),
    ],
)
def test_a_fault_is_named_with_its_place(table, words):
    assert words in refusal(lines(table))


def test_a_label_on_a_single_line_draws_a_warning():
    table = files.long(np.arange(40.0).reshape(10, 2, 2), times=range(10))
    table[5][1] = "nroth"
    upload = load(text(table))
    assert codes(upload) == ["stray_labels"]
    assert "'nroth' occurs only once, first in line 6" in upload.warnings[0].message
