# ruff: noqa: E501 (a sample file stays on as few lines as it can)
import io

import numpy as np
import pandas as pd
import pytest

from tests.app.reading import files
from tests.app.reading.files import assert_series, codes, lines, load, refusal, text

nan = np.nan
YEARS = ("2020-01-01", "2021-01-01")
GRID = [[[1, 2], [3, 4]], [[5, 6], [7, 8]]]

# Every one of these is GRID, for the rows A and B, the columns x and y, and the two YEARS.
TWINS = {
    "any names and order": """amount,origin,when,kind
        1,A,2020,x|2,A,2020,y|3,B,2020,x|4,B,2020,y|5,A,2021,x|6,A,2021,y|7,B,2021,x|8,B,2021,y""",
    "column before row": """Column,VALUE,Time,Row
        x,1,2020,A|y,2,2020,A|x,3,2020,B|y,4,2020,B|x,5,2021,A|y,6,2021,A|x,7,2021,B|y,8,2021,B""",
    "no header": """2020,A,x,1|2020,A,y,2|2020,B,x,3|2020,B,y,4
        2021,A,x,5|2021,A,y,6|2021,B,x,7|2021,B,y,8""",
    "extra columns": """id,grade,year,shop,town,item,n,floor,comment
        1,p,2020,A,Ay,x,1,70,|2,q,2020,A,Ay,y,2,70,late|3,p,2020,B,Bee,x,3,90,|4,p,2020,B,Bee,y,4,90,
        5,q,2021,A,Ay,x,5,70,|6,q,2021,A,Ay,y,6,70,|7,p,2021,B,Bee,x,7,90,|8,q,2021,B,Bee,y,8,90,""",
    "R's write.csv": """"","year","id","x","y"
        "1",2020,"A",1,2|"2",2020,"B",3,4|"3",2021,"A",5,6|"4",2021,"B",7,8""",
    "R's write.table": """"year" "id" "x" "y"
        "1" 2020 "A" 1 2|"2" 2020 "B" 3 4|"3" 2021 "A" 5 6|"4" 2021 "B" 7 8""",
    "R's names for years": "id,item,X2020,X2021|A,x,1,5|A,y,2,6|B,x,3,7|B,y,4,8",
    "panel with a code, newest first": """country,code,year,x,y,flag
        A,4,2021,5,6,p|A,4,2020,1,2,|B,8,2021,7,8,p|B,8,2020,3,4,""",
    "panel with units": """year,site,x,y|,,kg,m|2020,A,1,2|2020,B,3,4|2021,A,5,6|2021,B,7,8""",
    "dashes under the header": "year,site,x,y|,,-,-|2020,A,1,2|2020,B,3,4|2021,A,5,6|2021,B,7,8",
    "labels on a block's first line": """year,shop,item,n
        2020,A,x,1|,,y,2|,B,x,3|,,y,4||2021,A,x,5|,,y,6|,B,x,7|,,y,8""",
    "titles and notes": """Sales, by shop, and item, yearly|Unit:,kg|Updated,2024-01-05||,,,
        year,shop,x,y|2020,A,1,2|2020,B,3,4|2021,A,5,6|2021,B,7,8|Source: our books, 2024||1,Revised""",
    "comments": "# made 2024|# by hand|year,shop,x,y|2020,A,1,2|2020,B,3,4|# next|2021,A,5,6|2021,B,7,8",
    "joined files": "year,shop,x,y|2020,A,1,2|2020,B,3,4|year,shop,x,y|2021,A,5,6|2021,B,7,8",
    "blank columns": ",year,,shop,x,,y,|,2020,,A,1,,2,|,2020,,B,3,,4,|,2021,,A,5,,6,|,2021,,B,7,,8,",
    "stray spaces": ' year , shop , x , y |2020 , "A" , 1 , 2|2020,B\xa0,3,4|2021,A,5,6|2021, B,7,8',
    "merged header": ",A,,B,|year,x,y,x,y|2020,1,2,3,4|2021,5,6,7,8",
    "merged header with the time above": "Title||year,A,,B,|,x,y,x,y|2020,1,2,3,4|2021,5,6,7,8",
    "header with units": ",A,A,B,B|,x,y,x,y|year,kg,m,kg,m|2020,1,2,3,4|2021,5,6,7,8",
    "indicators over years": ",x,,y,|shop,2020,2021,2020,2021|A,1,5,2,6|B,3,7,4,8",
    "years over indicators": "shop,2020,,2021,|,x,y,x,y|A,1,2,5,6|B,3,4,7,8",
    "headings over blocks": "item,2020,2021|A,,|x,1,5|y,2,6|B,,|x,3,7|y,4,8",
    "pivot table": """Sum of n,,Year,,|shop,item,2020,2021,Grand Total
        A,x,1,5,6|,y,2,6,8|A Total,,3,11,14|B,x,3,7,10|,y,4,8,12|B Total,,7,15,22|Grand Total,,10,26,36""",
    "compact pivot table": """Row Labels,2020,2021,Grand Total
        A,3,11,14|x,1,5,6|y,2,6,8|B,7,15,22|x,3,7,10|y,4,8,12|Grand Total,10,26,36""",
    "a total over all times": "year,shop,x,y|2020,A,1,2|2020,B,3,4|2021,A,5,6|2021,B,7,8|Total,,16,20",
    "World Bank DataBank": """Country Name,Country Code,Series Name,Series Code,2020 [YR2020],2021 [YR2021]
        A,AAA,x,X.1,1,5|A,AAA,y,Y.1,2,6|B,BBB,x,X.1,3,7|B,BBB,y,Y.1,4,8|,,,,,|,,,,,
        Data from database: Indicators,,,,,|Last Updated: 06/28/2024,,,,,""",
    "IMF outlook": """WEO Country Code,Country,Subject,Units,Notes,2020,2021,Estimates Start After
        512,A,x,Percent,See notes,1,5,2019|512,A,y,Index,,2,6,2020|914,B,x,Percent,Other,3,7,2021
        914,B,y,Index,,4,8,2019||"Fund, Outlook Database, April 2024\"""",
    "FAO flags beside years": """Area,Item,Y2020,Y2020F,Y2021,Y2021F
        A,x,1,A,5,E|A,y,2,A,6,A|B,x,3,E,7,A|B,y,4,A,8,A""",
    "flags without a heading": """TIME,,2020,,2021,|GEO,ITEM,,,,
        A,x,1,,5,p|A,y,2,b,6,|B,x,3,,7,p|B,y,4,,8,||Special value|:,not available""",
    "packed keys": "freq,geo,item\\time\t2021 \t2020 |Y,A,x\t5 p\t1 |Y,A,y\t6 \t2 |Y,B,x\t7\t3|Y,B,y\t8\t4 be",
    "Statistics Canada": """REF_DATE,GEO,DGUID,Products,UOM,UOM_ID,VECTOR,COORDINATE,VALUE,STATUS,DECIMALS
        2020,A,2016A1,x,Dollars,81,v1,1.1,1,,0|2020,A,2016A1,y,Dollars,81,v2,1.2,2,,0
        2020,B,2016A2,x,Dollars,81,v3,2.1,3,E,0|2020,B,2016A2,y,Dollars,81,v4,2.2,4,,0
        2021,A,2016A1,x,Dollars,81,v1,1.1,5,,0|2021,A,2016A1,y,Dollars,81,v2,1.2,6,,0
        2021,B,2016A2,x,Dollars,81,v3,2.1,7,,0|2021,B,2016A2,y,Dollars,81,v4,2.2,8,,0""",
    "a German office": """Tabelle 1;;;|Umsatz, real;;;|;;2020;2021|A;x;1,0;5,0|;y;2,0;6,0|B;x;3,0;7,0
        ;y;4,0;8,0|__________|(C)opyright Amt, 2024|Stand: 01.02.2024""",
    "Excel's sep line": "sep=;|year;shop;x;y|2020;A;1;2|2020;B;3;4|2021;A;5;6|2021;B;7;8",
    "aligned text": "year  shop   x   y|2020  A      1   2|2020  B  3 4|2021  A  5 6|2021  B  7 8",
}


@pytest.mark.parametrize("name", TWINS)
def test_a_file_equals_its_clean_twin(name):
    assert_series(load(lines(TWINS[name])), GRID, "AB", "xy", YEARS)


@pytest.mark.parametrize("layout", files.LAYOUTS)
def test_the_reply_names_the_layout(layout):
    upload = load(text([["Report"], [], *layout(), [], ["Source: us"]]))
    assert_series(upload)
    assert (upload.reading.layout, upload.reading.lines_skipped) == (layout.__name__, 4)
    assert upload.warnings == ()


def test_the_reply_names_the_columns():
    reading = load(lines(TWINS["extra columns"])).reading
    taken = (reading.time, reading.row, reading.column, reading.value)
    assert taken == (["year"], ["shop"], ["item"], ["n"])
    assert reading.ignored == ["id", "grade", "town", "floor", "comment"]


@pytest.mark.parametrize(
    ("table", "row"),
    [
        ("year,A,B|2020,1,2|2021,3,4", "value"),
        (",A,B|2020-01-01,1,2|2021-01-01,3,4", "value"),
        ("A,B|2020-01-01,1,2|2021-01-01,3,4", "value"),
        ("year,country,gdp|2020,A,1|2020,B,2|2021,A,3|2021,B,4", "gdp"),
        ("Entity,Code,Year,gdp|A,AAA,2020,1|A,AAA,2021,3|B,BBB,2020,2|B,BBB,2021,4", "gdp"),
        ("unique_id,ds,y|A,2020-01-01,1|A,2021-01-01,3|B,2020-01-01,2|B,2021-01-01,4", "y"),
        ("country,2020,2021|A,1,3|B,2,4", "value"),
        (",2020,2021|A,1,3|B,2,4", "value"),
        ("Title,A,B|Unit,m,m|Released,10-05-2024,22-05-2024|Notes,,|2020,1,2|2021,3,4", "value"),
        (
            ",Tea,Rice|Unit,kg,kg|Start,2020-01-01,2020-01-01|Count,2,2|ID,A,B|2020-01,1,2|2021-01,3,4",
            "value",
        ),
    ],
)
def test_a_single_indicator_is_one_row(table, row):
    assert_series(load(lines(table)), [[[1, 2]], [[3, 4]]], [row], "AB", YEARS)


@pytest.mark.parametrize(
    "table",
    ["observation_date,GDP|2020-01-01,1|2021-01-01,.", "Source,FRED||DATE,GDP|2020,1|2021,"],
)
def test_a_single_series(table):
    assert_series(load(lines(table)), [[[1]], [[nan]]], ["GDP"], ["value"], YEARS)


@pytest.mark.parametrize("layout", files.LAYOUTS)
@pytest.mark.parametrize("times", [files.TIMES, (0, 1, 2)])
def test_numeric_labels_keep_their_text(layout, times):
    labels = {"rows": ("16.1902", "14.2800"), "columns": ("007", "010"), "times": times}
    assert_series(load(text(layout(**labels))), **labels)


def test_numeric_labels_are_sorted_unless_monotone():
    table = "t,a,b,v|1,5,9,.1|1,1,9,.2|1,3,9,.3|1,5,2,.4|2,5,2,.5|2,5,9,.6|2,1,9,.7|2,3,9,.8"
    series = load(lines(table)).series
    assert (series.rows, series.columns) == (("1", "3", "5"), ("9", "2"))
    np.testing.assert_array_equal(series.values[0], [[0.2, nan], [0.3, nan], [0.1, 0.4]])
    assert load(lines(table), row_order="file").series.rows == ("5", "1", "3")


def test_small_counts_are_not_taken_for_labels():
    values = np.random.default_rng(0).integers(0, 2, (6, 3, 2)).astype(float)
    labels = {"rows": ("1", "2", "3"), "columns": ("1", "2"), "times": range(6)}
    table = [["step", "from", "to", "trips"], *files.long(values, **labels)[1:]]
    assert_series(load(text([line[3:] + line[:3] for line in table])), values, **labels)


def test_spellings_of_missing_stay_labels():
    labels = {"rows": ("NA", "null"), "columns": ("-", "None")}
    for layout in files.LAYOUTS:
        assert_series(load(text(layout(**labels))), **labels)


@pytest.mark.parametrize("levels", [["store", "item"], ["region", "product"], [None, None]])
def test_a_header_of_merged_cells_from_pandas(levels):
    columns = pd.MultiIndex.from_product([files.ROWS, files.COLUMNS], names=levels)
    frame = pd.DataFrame(files.VALUES.reshape(3, 4), pd.Index(files.TIMES, name="date"), columns)
    workbook = io.BytesIO()
    frame.to_excel(workbook)
    assert_series(load(workbook.getvalue()))


def test_pandas_files():
    index = pd.to_datetime(files.TIMES).rename("time")
    columns = pd.MultiIndex.from_product([files.ROWS, files.COLUMNS], names=["region", "product"])
    frame = pd.DataFrame(files.VALUES.reshape(3, 4), index, columns)
    stacked = frame.stack("region")
    melted = frame.stack(["region", "product"]).rename("sales").reset_index()
    bare = frame.rename_axis(index=None, columns=[None, None])
    for each in (frame, bare, frame.T, bare.T, stacked, melted, melted.set_index("time")):
        assert_series(load(each.to_csv()))
    for orient in ("records", "split", "table", "columns", "index"):
        assert_series(load(melted.to_json(orient=orient, date_format="iso")))
    assert_series(load(melted.to_json(orient="records", lines=True, date_format="iso")))
    assert_series(load(frame.to_json(date_format="iso")))


def test_options_name_the_columns():
    table = lines("y,a,b,c,u,v|2020,A,x,k,1,9|2020,A,x,m,2,8|2021,B,y,k,3,7|2021,B,y,m,4,6")
    upload = load(table, time="Y", row="a,b", column="4", value="v")
    expected = [[[9, 8], [nan, nan]], [[nan, nan], [7, 6]]]
    assert_series(upload, expected, ["A / x", "B / y"], "km", YEARS)
    assert load(table, row=["a", "c"], value=["v", "u"]).series.columns == ("v", "u")
    assert "'y', 'a', 'b'" in refusal(table, time="date")
    assert "named by two" in refusal(table, row="a", column="a")


def test_orders():
    table = text(files.long())
    upload = load(table, row_order="south,north", column_order="sorted")
    assert_series(upload, files.VALUES[:, ::-1, ::-1], ("south", "north"), ("rice", "tea"))
    assert "unknown: 'east'; left out: 'south'" in refusal(table, row_order=["north", "east"])


def test_header_line():
    table = lines("2019,9,9|year,A,B|2020,1,2|2021,3,4")
    assert_series(load(table, header_line=2), [[[1, 2]], [[3, 4]]], ["value"], "AB", YEARS)
    assert load("1,2,3\n2,5,7\n3,1,1", header_line=0).series.values.shape == (3, 1, 2)


def test_lines_without_times_are_steps():
    upload = load("a,b\n1.5,2\n0.5,7\n3,1")
    assert_series(upload, [[[1.5, 2]], [[0.5, 7]], [[3, 1]]], ["value"], "ab", range(3))
    assert codes(upload) == ["no_times"]


def test_two_spellings_of_an_accent_are_one_label():
    table = text(files.long(rows=("Z\xfcrich", "south"))).replace("\xfc", "u\u0308", 1)
    assert_series(load(table), rows=("Z\xfcrich", "south"))


@pytest.mark.parametrize("names", [("AL", "ID", "NO"), ("MO", "HR", "mm"), ("a", "state", "store")])
@pytest.mark.parametrize("times", [("2020", "2021"), YEARS])
def test_a_series_is_not_lost_for_its_name(names, times):
    table = [["year", *names], [times[0], 1, 5, 9], [times[1], 3, 7, 4]]
    assert_series(load(text(table)), [[[1, 5, 9]], [[3, 7, 4]]], ["value"], names, YEARS)


@pytest.mark.parametrize(
    "table", ["year,value,n|2020,1,5|2021,2,7", "year,flag,n|2020,1,5|2021,2,7"]
)
def test_numbers_that_are_left_out_draw_a_warning(table):
    assert codes(load(lines(table))) == ["ignored_numbers"]


def test_labels_with_blanks_can_be_combined():
    table = lines("state,country,2020,2021|,Chad,1,2|Yukon,Canada,3,4|Quebec,Canada,5,6|,Peru,7,8")
    labels = ("Chad", "Canada / Yukon", "Canada / Quebec", "Peru")
    assert (
        load(table).series.columns == load(table, column="country,state").series.columns == labels
    )
    assert "line 2, column 'state'" in refusal(table, row="country", column="state")
