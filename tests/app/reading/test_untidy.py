"""A random series, in any layout and however untidy, is read back exactly, refused or warned of."""

import calendar
import random
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

from app.reading import ReadError
from tests.app.reading import files

WORDS = ["Alder", "Birch", "São Tomé", "東京", "a, b", "NA", "Oak 2", "x_1", "Zürich", "tea"]
# What says that the series may not be the one that was meant.
DOUBTS = {"guessed_time", "no_times", "time_as_labels", "ignored_numbers", "ignored_labels"}
DOUBTS |= {"blank_labels", "stray_labels", "several_tables", "skipped_lines", "suspected_total"}


@dataclass
class Made:
    values: np.ndarray
    rows: list[str]
    columns: list[str]
    dates: pd.DatetimeIndex

    def table(self, layout, form="%Y-%m-%d"):
        return layout(self.values, self.rows, self.columns, list(self.dates.strftime(form)))


def make(pick, frequency):
    generator = np.random.default_rng(pick.getrandbits(32))
    steps = 12 * pick.randint(2, 3) if frequency == "MS" else pick.randint(4, 30)
    words = pick.sample(WORDS, 8)
    rows, columns = words[: pick.randint(2, 4)], words[4 : 4 + pick.randint(2, 4)]
    values = generator.gamma(2, pick.choice([1, 50, 1000]), (steps, len(rows), len(columns)))
    values = values.round(pick.choice([0, 1, 2]))
    values[1:-1][generator.random(values[1:-1].shape) < pick.choice([0, 0, 0.1])] = np.nan
    dates = pd.date_range(f"{pick.randint(1960, 2020)}", periods=steps, freq=frequency)
    return Made(values, rows, columns, dates)


def plain(pick):
    frequency, form = pick.choice(
        [("D", "%Y-%m-%d"), ("MS", "%b %Y"), ("MS", "%Y%m"), ("YS", "%Y")]
    )
    made, layout = make(pick, frequency), pick.choice(files.LAYOUTS)
    return made, made.table(layout, form), 1 + (layout is files.two_row_header)


def month_names(pick):
    return pick.choice([calendar.month_name, calendar.month_abbr, [f"M{m:02}" for m in range(13)]])


def months_apart(pick):
    made, names = make(pick, "MS"), month_names(pick)
    header, *body = made.table(pick.choice([files.long, files.panel]))
    header = [pick.choice(["", "Year"]), pick.choice(["", "Month"]), *header[1:]]
    return made, [header, *([t[:4], names[int(t[5:7])], *rest] for t, *rest in body)], 1


def months_down(pick):
    made, names = make(pick, "MS"), month_names(pick)
    body = [
        [made.rows[i], made.columns[j], names[m + 1], *map(files.cell, made.values[m::12, i, j])]
        for i, j, m in np.ndindex(*made.values.shape[1:], 12)
    ]
    return made, [["region", "product", "", *made.dates.year.unique()], *body], 1


def months_across(pick):
    made, names = make(pick, "MS"), month_names(pick)
    years, cube = made.dates.year.unique(), made.values.reshape(-1, 12, *made.values.shape[1:])
    body = [
        [made.rows[i], made.columns[j], years[y], *map(files.cell, cube[y, :, i, j])]
        for i, j, y in np.ndindex(*made.values.shape[1:], len(years))
    ]
    return made, [["region", "product", "year", *names[1:]], *body], 1


def index(pick, table, top):
    restart = pick.choice([len(table), max((len(table) - top) // 2, 1)])
    return [[None if i < top else (i - top) % restart, *line] for i, line in enumerate(table)]


def blocks(_, table, top):
    """The first column's labels, only where they change."""
    return [
        [None if i > top and line[0] == table[i - 1][0] else line[0], *line[1:]]
        for i, line in enumerate(table)
    ]


def newest_first(_, table, top):
    return table[:top] + table[top:][::-1]


def total(_, table, top):
    columns = zip(*table[top:], strict=True)
    sums = [sum(filter(None, c)) if isinstance(c[0], float) else None for c in columns]
    return [*table, sums]


def codes_line(pick, table, top):
    line = [pick.randint(1, 7) if isinstance(cell, float) else None for cell in table[top]]
    return [*table[:top], ["Transform:", *line[1:]], *table[top:]]


def second_table(pick, table, _):
    other = [[cell + 1 if isinstance(cell, float) else cell for cell in line] for line in table]
    return [*table, [], ["Costs"], *pick.choice([other, plain(pick)[1]])]


def footnotes(pick, table, _):
    return [*table, [], *[["Footnotes:"]] * pick.randint(0, 1), [1, "Revised."], [2, "Made up."]]


def titles(_, table, __):
    return [["Table 7: sales, by region"], ["Updated", "2024-01-05"], [], *table]


SHAPES = (plain, plain, plain, months_apart, months_down, months_across)
HABITS = (newest_first, blocks, total, codes_line, index, second_table, footnotes, titles)


def untidy(seed):
    pick = random.Random(seed)
    made, table, top = pick.choice(SHAPES)(pick)
    for habit in sorted(pick.sample(HABITS, pick.randint(0, 2)), key=HABITS.index):
        table = habit(pick, table, top)
    return made, files.text(table, pick.choice(",;\t"))


def is_exact(series, made):
    if files.days(series.timeline) != tuple(made.dates.strftime("%Y-%m-%d")):
        return False
    if (set(series.rows), set(series.columns)) != (set(made.rows), set(made.columns)):
        return False
    rows = [series.rows.index(label) for label in made.rows]
    columns = [series.columns.index(label) for label in made.columns]
    return np.array_equal(series.values[:, rows][:, :, columns], made.values, equal_nan=True)


def outcome(seed):
    made, data = untidy(seed)
    try:
        upload = files.load(data)
    except ReadError as error:
        return "refused" if "damaged" not in str(error) else "crashed"
    if is_exact(upload.series, made):
        return "exact"
    return "warned" if DOUBTS & set(files.codes(upload)) else "misread"


@pytest.mark.parametrize(
    "seeds", [range(100), pytest.param(range(100, 2000), marks=pytest.mark.slow)]
)
def test_no_file_is_misread_silently(seeds):
    outcomes = {seed: outcome(seed) for seed in seeds}
    assert {seed: each for seed, each in outcomes.items() if each in ("misread", "crashed")} == {}
    # Refusing everything would meet the above.
    assert Counter(outcomes.values())["exact"] > 0.9 * len(seeds)
