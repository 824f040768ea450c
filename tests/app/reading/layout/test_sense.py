"""Tables whose first reading makes no sense, and the reading that takes its place."""

import calendar

import numpy as np
import pytest

from app.series import Axes
from tests.app.reading import files
from tests.app.reading.files import assert_series, codes, lines, load, refusal, text

YEARS = (2019, 2020)
MONTHS = [f"{year}-{month:02}-01" for year in YEARS for month in range(1, 13)]
DAYS = [f"2024-05-{day:02}" for day in range(1, 9)]
SALES = np.random.default_rng(0).integers(100, 900, (24, 1, 2)) + 0.5
NAMES = {
    "English": calendar.month_name[1:],
    "short": [name.upper() for name in calendar.month_abbr[1:]],
    "numbered": [f"{i:02} {name}" for i, name in enumerate(calendar.month_abbr[1:], 1)],
    "German": [
        "Januar",
        "Februar",
        "März",
        "April",
        "Mai",
        "Juni",
        "Juli",
        "August",
        "September",
        "Oktober",
        "November",
        "Dezember",
    ],
    "Japanese": [f"{month}月" for month in range(1, 13)],
    "codes": [f"M{month:02}" for month in range(1, 13)],
    "numbers": list(range(1, 13)),
}


def by_month(header, months):
    return [header] + [[YEARS[t // 12], months[t % 12], *SALES[t, 0]] for t in range(24)]


def assert_sales(upload):
    assert_series(upload, SALES, ["value"], ("A", "B"), MONTHS)


@pytest.mark.parametrize("year", ["", "Year", "Zeitraum"])
@pytest.mark.parametrize("style", NAMES)
def test_an_unnamed_column_of_months_is_time(year, style):
    assert_sales(load(text(by_month([year, "", "A", "B"], NAMES[style]))))


@pytest.mark.parametrize("style", NAMES)
def test_months_down_and_years_across(style):
    table = [["Shop", "Month", *YEARS]] + [
        [shop, month, *SALES[m::12, 0, j]]
        for j, shop in enumerate("AB")
        for m, month in enumerate(NAMES[style])
    ]
    upload = load(text(table))
    assert_sales(upload)
    assert "`column=2`" in upload.warnings[0].message
    assert load(text(table), column="2").series.values.shape == (2, 2, 12)


def test_months_across_under_a_line_of_labels():
    header = [["", *"A" * 12, *"B" * 12], ["year", *NAMES["English"] * 2]]
    body = [[y, *SALES[12 * i : 12 * i + 12, 0].T.ravel()] for i, y in enumerate(YEARS)]
    assert_sales(load(text(header + body)))


@pytest.mark.parametrize("form", ["Q{}", "{}. Quartal", "Qtr {}"])
def test_quarters_beside_years(form):
    table = [["", "", "A"]] + [
        [y, form.format(q), y + q + 0.5] for y in YEARS for q in (1, 2, 3, 4)
    ]
    assert files.days(load(text(table)).series.timeline) == tuple(MONTHS[::3])


def test_fifths_are_no_quarters():
    table = [["group", *YEARS]] + [[f"Q{i}", i + 0.5, i + 0.25] for i in range(1, 6)]
    upload = load(text(table))
    assert (upload.series.values.shape, codes(upload)) == ((2, 1, 5), [])


@pytest.mark.parametrize(
    "table",
    [
        by_month(["", "", "A", "B"], [f"mwezi {letter}" for letter in "abcdefghijkl"]),
        [["year", *range(1, 13)], *([y, *SALES[:12, 0, i]] for i, y in enumerate(YEARS))],
        [["Month", "2019/20", "2020/21"], *([m, 1.5, 2.5] for m in NAMES["English"])],
        [["day", 2019, 2020, 2021], *([d, d + 0.5, 2.5, 7.5] for d in range(1, 40))],
    ],
)
def test_times_that_stay_labels_draw_a_warning(table):
    assert "time_as_labels" in codes(load(text(table)))


@pytest.mark.parametrize("form", ["{y}{m:02}", "{y}M{m:02}", "{y}-{m:02}"])
def test_a_thirteenth_month_is_the_whole_year(form):
    table = [["date", "A", "B"]]
    for i, y in enumerate(YEARS):
        table += [[form.format(y=y, m=m + 1), *SALES[12 * i + m, 0]] for m in range(12)]
        table.append([form.format(y=y, m=13), i, 5])
    upload = load(text(table))
    assert_sales(upload)
    assert codes(upload) == ["skipped_lines"]
    yearly = load(text(table), frequency="P1Y")
    assert_series(yearly, [[[0, 5]], [[1, 5]]], ["value"], "AB", MONTHS[::12])


PLACES = [("Ash", "Ur"), ("Yew", "Ur"), ("", "Ys"), ("Ash", "Oz"), ("Elm", "Oz"), ("", "Mu")]


@pytest.mark.parametrize("start", [0, 2])
@pytest.mark.parametrize("located", [False, True])
@pytest.mark.parametrize("across", [False, True])
def test_a_blank_label_that_means_none_is_not_filled(start, located, across):
    places = PLACES[start:] + PLACES[:start]
    values = np.arange(48.0).reshape(8, 1, 6) + 0.5
    header = ["County", "State", *["Lat", "Long"] * located]
    stubs = [[*place, *[i + 0.25, i + 0.75] * located] for i, place in enumerate(places)]
    table = [header + DAYS] + [[*stub, *values[:, 0, i]] for i, stub in enumerate(stubs)]
    if not across:
        table = [[*header, "date", "value"]]
        table += [[*stubs[i], DAYS[t], value] for (t, _, i), value in np.ndenumerate(values)]
    upload = load(text(table))
    labels = [f"{state} / {county}" if county else state for county, state in places]
    assert_series(upload, values, ["value"], labels, DAYS)
    assert codes(upload) == ["blank_labels"]


def axes(upload, may_grow=False):
    return Axes(upload.series.rows, upload.series.columns, upload.series.timeline, may_grow)


@pytest.mark.parametrize("value", ["value", "cases"])
@pytest.mark.parametrize("sent", [[0], [2], [0, 2], [2, 0], [0, 1], [0, 4], [2, 5], [2, 6], [6]])
def test_a_few_later_lines_are_joined_as_the_dataset_has_them(sent, value):
    places, header = [*PLACES, ("Fir", "Oz")], ["date", "County", "State", value]
    first = load(text([header] + [[day, *place, 0.5] for day in DAYS[:7] for place in PLACES]))
    later = text([header] + [[DAYS[7], *places[i], i + 0.5] for i in sent])
    series = load(later, onto=axes(first, may_grow=True)).series
    assert series.rows == first.series.rows
    assert series.columns == first.series.columns + ("Oz / Fir",) * (6 in sent)
    assert np.flatnonzero(~np.isnan(series.values)).tolist() == sorted(sent)
    assert series.values[0, 0, sent].tolist() == [i + 0.5 for i in sent]


def test_later_labels_that_are_already_joined_take_no_further_part():
    header = ["date", "County", "State", "value"]
    first = load(text([header] + [[day, *place, 0.5] for day in DAYS[:7] for place in PLACES]))
    later = [
        ["date", "place", "note", "value"],
        [DAYS[7], "Ys", "", 1],
        [DAYS[7], "Ur / Ash", "late", 2],
    ]
    assert load(text(later), onto=axes(first)).series.values[0, 0, [2, 0]].tolist() == [1, 2]


def test_an_empty_time_beside_joined_labels_stays_a_time():
    first = load(text([["place", *DAYS[:3]], ["Ur / Ash", 1, 2, 3], ["Ys", 4, 5, 6]]))
    later = text([["place", *DAYS[3:6]], ["Ur / Ash", "", 2, 3], ["Ys", "", 5, 6]])
    assert files.days(load(later, onto=axes(first)).series.timeline) == tuple(DAYS[3:6])


def test_one_blank_in_a_full_grid_is_refused():
    table = files.long()
    table[7][1] = None
    assert "line 8, column 'region'" in refusal(text(table))


@pytest.mark.parametrize("name", ["", "Unnamed: 0", "index", "S.No"])
@pytest.mark.parametrize("layout", [files.panel, files.long])
def test_a_counter_is_no_indicator(name, layout):
    values = np.random.default_rng(0).normal(size=(8, 2, 2))
    header, *body = layout(values, times=DAYS)
    body.sort(key=lambda line: line[1])
    table = [[name, *header]] + [[i % (len(body) // 2), *line] for i, line in enumerate(body)]
    assert_series(load(text(table)), values, times=DAYS)


def test_prices_called_index_are_kept():
    upload = load(lines("index,date,n|101,2020-01,5|99,2020-02,6|101,2020-03,2"))
    assert upload.series.columns == ("index", "n")


@pytest.mark.parametrize("invoice", ["A-{}", "{}"])
def test_invoice_numbers_are_no_rows(invoice):
    table = [["Invoice No", "date", "shop", "paid"]]
    table += [[invoice.format(700 + i), DAYS[i // 4], "NS"[i % 2], i + 0.5] for i in range(32)]
    message = refusal(text(table))
    assert "'Invoice No'" in message
    assert "`duplicates` to sum" in message
    sums = (np.arange(32) + 0.5).reshape(8, 2, 2).sum(axis=1, keepdims=True)
    assert_series(load(text(table), duplicates="sum"), sums, ["paid"], "NS", DAYS)


def test_quantities_are_no_labels():
    generator = np.random.default_rng(1)
    orders = np.column_stack([generator.integers(0, top, 60) for top in (8, 4, 900)])
    table = [["date", "qty", "paid"], *([DAYS[day], qty, paid] for day, qty, paid in orders)]
    series = load(text(table), duplicates="sum").series
    assert series.columns == ("qty", "paid")
    np.testing.assert_array_equal(np.nansum(series.values, axis=(0, 1)), orders[:, 1:].sum(axis=0))


@pytest.mark.parametrize("second", ["2", "2B"])
def test_a_code_is_no_indicator(second):
    table = [["Kennziffer", "Ort", "Jahr", "m", "w"]] + [
        [code, town, 2000 + t, t + i, t - i]
        for t in range(3)
        for i, (code, town) in enumerate([("1", "Au"), (second, "Ems"), ("3", "Ulm")])
    ]
    series = load(text(table)).series
    assert (series.rows, series.columns) == (("Au", "Ems", "Ulm"), ("m", "w"))


@pytest.mark.parametrize(
    ("prefix", "first", "warned"), [("d_", 1, 0), ("d_", 1914, 0), ("V", 1, 1)]
)
def test_numbered_headings_are_steps(prefix, first, warned):
    steps = range(first, first + 24)
    table = [["id", *(f"{prefix}{step}" for step in steps)]]
    upload = load(text(table + [[label, *SALES[:, 0, j]] for j, label in enumerate("AB")]))
    assert_series(upload, SALES, ["value"], "AB", steps)
    assert codes(upload) == ["guessed_time"] * warned


def test_numbered_series_beside_times_stay_series():
    table = [["date", "site", "t1", "t2", "t3"], *([day, "a", 1.5, 2.5, 0.5] for day in DAYS)]
    assert load(text(table)).series.columns == ("t1", "t2", "t3")


def wide():
    return [["date", "A", "B"]] + [[month, *SALES[t, 0]] for t, month in enumerate(MONTHS)]


@pytest.mark.parametrize(
    ("above", "below", "warning"),
    [
        ([["Transform:", 5, 2]], [], "skipped_lines"),
        ([["factors", 0, 1], ["transform", 5, 2]], [], "skipped_lines"),
        ([["series", "001759970", "001759971"]], [], "skipped_lines"),
        ([["", *SALES.sum(axis=(0, 1))]], [], "suspected_total"),
        ([], [["", *SALES.sum(axis=(0, 1))]], "suspected_total"),
        ([], [["Average", 1, 2], ["Max", 3, 4]], "suspected_total"),
        ([], [[], ["Notes"], [1, "Revised."], [2, "Provisional, see 1."]], None),
    ],
)
def test_lines_that_are_not_data_are_left_out(above, below, warning):
    header, *body = wide()
    upload = load(text([header, *above, *body, *below]))
    assert_sales(upload)
    assert codes(upload) == [warning] * bool(warning)
    assert upload.reading.lines_skipped == len(above + below)


@pytest.mark.parametrize("gap", [[], [[], ["Footnotes:"]]])
def test_numbered_footnotes_under_times_across(gap):
    table = [*files.time_across(), *gap, [1, "Revised."], [2, "Made up."], [3, "And so on."]]
    assert_series(load(text(table)))


def test_a_header_of_attributes_names_the_series_in_its_first_line():
    header = [["Title", "A", "B"], ["Source dataset ID", "X", "X"], ["PreUnit"], ["Unit", "%", "%"]]
    header += [["Release date", "16-01-2024", "16-01-2024"], ["Important notes"]]
    assert_sales(load(text(header + wide()[1:])))


def test_columns_that_are_lined_up_keep_their_blanks_and_their_names():
    values = SALES.copy()
    values[5, 0, 0] = np.nan
    above = "Fort Ash\nAt 10E 20N, Lat 1.5 Lon -0.5, 25m high\n yyyy  mm       A       B\n"
    body = [
        f" {YEARS[t // 12]}  {t % 12 + 1:2}  {a:6}  {b:6}{'#' * (t > 20)}".replace("nan", "   ")
        for t, (a, b) in enumerate(values[:, 0])
    ]
    upload = load(above + " " * 13 + "degC   hours\n" + "\n".join(body))
    assert_series(upload, values, ["value"], "AB", MONTHS)
    assert (codes(upload), upload.reading.flags_dropped) == ([], 3)


def test_a_constant_flag_is_no_label():
    series = load(lines("date;Indice;Code|2023-01;91.5;A|2023-02;92.5;A")).series
    assert (series.rows, series.columns) == (("Indice",), ("value",))


@pytest.mark.parametrize("flags", ["AP", ("final", "provisional")])
@pytest.mark.parametrize("regions", ["N", "NS"])
@pytest.mark.parametrize("order", [(0, 1, 2, 3), (1, 0, 3, 2)])
def test_a_status_is_no_label(flags, regions, order):
    table = [["date", "region", "sales", "Code"]] + [
        [month, region, SALES[t, 0, j], flags[t > 20]]
        for t, month in enumerate(MONTHS)
        for j, region in enumerate(regions)
    ]
    upload = load(text([[line[i] for i in order] for line in table]))
    assert_series(upload, SALES[..., : len(regions)], ["sales"], regions, MONTHS)


def test_a_miscased_label_that_is_not_read_changes_nothing():
    table = [["id", "dept", "category", *MONTHS]]
    table += [["A", "toys 1", "toys", *SALES[:, 0, 0]], ["B", "toys 1", "Toys", *SALES[:, 0, 1]]]
    assert_sales(load(text(table)))


@pytest.mark.parametrize("heading", [False, True])
def test_a_year_holds_for_the_months_below_it(heading):
    table = [["Period", "A", "B"]]
    for t, (year, month) in enumerate((y, m) for y in YEARS for m in NAMES["short"]):
        table += [[year, "", ""]] * (heading and t % 12 == 0)
        table.append([month if heading or t % 12 else f"{year} {month}", *SALES[t, 0]])
    assert_sales(load(text(table)))


def test_months_that_run_into_an_unnamed_year_are_refused():
    assert "'Dec'" in refusal(lines("Period,A|2019 Nov,1.5|Dec,2.5|Jan,3.5|Feb,4.5"))


@pytest.mark.parametrize("mark", [" 3/", "1)", "²"])
def test_a_footnote_after_a_time(mark):
    upload = load(lines(f"Year,A|2017,1.5|2018{mark},2.5|2019,3.5"))
    assert files.days(upload.series.timeline) == ("2017-01-01", "2018-01-01", "2019-01-01")


def test_a_label_garbled_once_in_a_short_file_draws_a_warning():
    table = files.long()
    table[7][1] = "sou\tht"
    assert codes(load(text(table))) == ["stray_labels"]


def test_a_label_in_the_only_gap_of_another_draws_a_warning():
    table = files.panel(SALES[:8].reshape(4, 2, 2), times=DAYS[:4])
    table[3][1] = "<b>N</b>"
    assert codes(load(text(table))) == ["stray_labels"]


def test_a_lone_coordinate_as_labels_draws_a_warning():
    places = [["Ash", 1.5, 7.5], ["Ash", 2.5, 8.5], ["Yew", 3.5, 9.5]]
    table = [["town", "lat", "lon", *DAYS[:2]], *([*place, 1, 2] for place in places)]
    assert codes(load(text(table))) == ["ignored_labels"]


def test_nested_labels_draw_a_warning_that_joins_them():
    pairs = [(f"town {i + j}", f"state {i}") for i in range(12) for j in range(2)]
    table = [["town", "state", *YEARS], *([*pair, 1.5, 2.5] for pair in pairs)]
    assert "`column=1,2`" in load(text(table)).warnings[0].message
    assert load(text(table), column="1,2").series.values.shape == (2, 1, 24)
