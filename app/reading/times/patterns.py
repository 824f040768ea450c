"""The ways in which dates are written, as patterns that both `re` and polars understand.

They match lower-case text. Their groups are the year `y`, the month `m` or its `name`, the day `d`,
a day and a month `a` and `b` in either order, the `part` of a year, and the time of day.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass

_MONTH_NAMES = (
    "january januar jänner janvier janv enero gennaio janeiro januari jan jän ene gen",
    "february februar février fevrier févr febrero febbraio fevereiro februari feb fév fev",
    "march märz maerz mars marzo março maart mar mär mrz mrt",
    "april avril abril aprile apr avr abr",
    "may mai mayo maggio maio mei maj mag",
    "june juni juin junio giugno junho jun giu",
    "july juli juillet juil julio luglio julho jul lug",
    "august août aout agosto augustus augusti aug ago",
    "september septembre septiembre settembre setembro sept sep set",
    "october oktober octobre octubre ottobre outubro oct okt ott out",
    "november novembre noviembre novembro nov",
    "december dezember décembre decembre diciembre dicembre dezembro dec dez déc dic",
)
# Danish and Norwegian, Finnish, Polish, Czech, Hungarian, Romanian, Turkish, Indonesian
# and Russian.
_FURTHER_NAMES = (
    "tammikuu styczeń leden január ianuarie ocak январь янв",
    "helmikuu luty únor február februarie şubat февраль фев",
    "marts maaliskuu marzec březen március martie mart maret март",
    "huhtikuu kwiecień duben április aprilie nisan апрель апр",
    "toukokuu květen május mayıs май",
    "kesäkuu czerwiec červen június iunie haziran июнь",
    "heinäkuu lipiec červenec július iulie temmuz июль",
    "elokuu sierpień srpen augusztus ağustos agustus август авг",
    "syyskuu wrzesień září szeptember septembrie eylül сентябрь сен",
    "lokakuu październik říjen október octombrie ekim октябрь окт",
    "marraskuu listopad noiembrie kasım ноябрь ноя",
    "desember joulukuu grudzień prosinec decembrie aralık декабрь дек",
)
MONTHS = {
    name: month
    for group in (_MONTH_NAMES, _FURTHER_NAMES)
    for month, names in enumerate(group, 1)
    for name in names.split()
}

_Y = r"(?P<y>[0-9]{4})"
_YY = r"'?(?P<y>[0-9]{4}|[0-9]{2})"
_M = r"(?P<m>[0-9]{1,2})"
_D = r"(?P<d>[0-9]{1,2})(?:st|nd|rd|th|er)?"
_NAME = rf"(?P<name>{'|'.join(MONTHS)})\.?"
_MARK = r"(?:[-/._]|\. | )"
_GAP = r"(?: de |[-/._, ]{0,3})"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_ZONE = r" ?(?P<zone>z|utc|gmt|(?:utc|gmt)?[-+][0-9]{1,2}(?::?[0-9]{2})?)?(?:\[[a-z_/]+\])?"
_CLOCK = (
    r"\.?(?:(?:[t_:]|,? |,? at )(?P<hour>[0-9]{1,2})(?:[:.h]?(?P<minute>[0-9]{2})"
    r"(?:[:.]?(?P<second>[0-9]{2})(?:[.,](?P<fraction>[0-9]{1,9}))?)?)?"
    rf" ?(?P<noon>[ap]\.?m\.?)?{_ZONE})?"
)
_QUARTER = r"(?:q|qtr\.?|quarter|quartal|t|trim\.?|trimestre|k|kv) ?"
_WEEK = r"(?:w|wk|week|kw|cw) ?(?P<part>[0-9]{1,2})"
# R, Stata and the World Bank put letters before a year to make a column's name of it.
_PREFIX = r"(?:x|y|yr|f|fy ?)?"
_FOOTNOTE = r" [0-9]{1,2}/| ?[0-9]\)| ?[¹²³⁴-⁹]+[)⁾]?"
_FLAG = rf"(?: ?\*+| ?\([a-z0-9]{{1,4}}\)| ?\[[a-z0-9 ]{{1,12}}\]| ?[epr]|{_FOOTNOTE})?"


@dataclass(frozen=True)
class Form:
    """One way to write a time. `period` is the frequency that it implies, if any."""

    name: str
    period: str | None
    body: str

    @property
    def pattern(self) -> str:
        return f"^{_PREFIX}{self.body}{_FLAG}$"


FORMS = (
    Form("year-month-day", None, rf"{_Y}{_MARK}{_M}{_MARK}{_D}{_CLOCK}"),
    Form("year-month-day", None, rf"{_Y}-{_M}-{_D}/[0-9]{{4}}-[0-9]{{2}}-[0-9]{{2}}"),
    Form("year-month-day", None, rf"{_Y} ?[年년] ?{_M} ?[月월] ?{_D} ?[日일]{_CLOCK}"),
    Form("year-month-day", None, rf"{_Y}m?(?P<m>[01][0-9])d?(?P<d>[0-3][0-9]){_CLOCK}"),
    Form(
        "day and month",
        None,
        rf"{_WEEKDAY}(?P<a>[0-9]{{1,2}})(?P<mark>[-/.]) ?(?P<b>[0-9]{{1,2}})[-/.] ?{_YY}{_CLOCK}",
    ),
    Form("month names", None, rf"{_WEEKDAY}{_D}{_GAP}{_NAME}{_GAP}{_YY}{_CLOCK}"),
    Form("month names", "P1M", rf"{_NAME}{_GAP}{_YY}"),
    Form("month names", None, rf"{_WEEKDAY}{_NAME}{_GAP}{_D}[-/., ]{{1,2}}{_YY}{_CLOCK}"),
    Form("month names", None, rf"{_Y}{_GAP}{_NAME}{_GAP}{_D}{_CLOCK}"),
    Form("month names", "P1M", rf"{_Y}{_GAP}{_NAME}"),
    Form("months", "P1M", rf"{_Y}(?:[-/._ 年]|년 ?|[-: ]?m){_M}[月월]?"),
    Form("months", "P1M", rf"m?{_M}[-/. ]{_Y}"),
    Form("quarters", "P3M", rf"{_Y}[-/.:_ ]{{0,3}}{_QUARTER}0?(?P<part>[1-4])"),
    Form("quarters", "P3M", rf"{_QUARTER}(?P<part>[1-4]){_GAP}{_YY}"),
    Form("quarters", "P3M", rf"(?P<part>[1-4])(?:st|nd|rd|th|\.)? ?{_QUARTER}{_GAP}{_YY}"),
    Form("half-years", "P6M", rf"{_Y}[-/. ]?[sh](?P<part>[12])"),
    Form("half-years", "P6M", rf"[sh](?P<part>[12]){_GAP}{_Y}"),
    Form("weeks", "P1W", rf"{_Y}[-/._ ]?{_WEEK}"),
    # Uke, uge and vecka, as the Nordic statistical offices write them.
    Form("weeks", "P1W", rf"{_Y}[uv](?P<part>[0-9]{{2}})"),
    Form("weeks", None, rf"{_Y}-?{_WEEK}-(?P<d>[1-7])"),
    Form("weeks", "P1W", rf"{_WEEK}[-/., ]{{1,2}}{_Y}"),
    Form("years", "P1Y", r"(?P<y>[12][0-9]{3})(?:年|[-/–](?P<next>[0-9]{4}))?"),
)

NUMBER = r"^[-+]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][-+]?[0-9]{1,3})?$"

WHOLE_YEAR = r"m?13|q05|annual.*|year(?:ly)?|total.*|sum|average|mean|jahr.*|insgesamt|ann[ée]e|año"
"""What stands for the whole year among its months or quarters."""

_ANY_FORM = re.compile("|".join(re.sub(r"\(\?P<\w+>", "(?:", form.pattern) for form in FORMS))
_NUMBER = re.compile(NUMBER)
_PART_OF_YEAR = re.compile(rf"(?i)(?:{'|'.join(MONTHS)})\.?|q0?[1-4]|h[12]|[mw]\d\d|\d\d?[月월]")
_LONG_QUARTER = r"(?:qtr|quarter|quartal|kwartaal|kvartal|trim|trimestre)\.?"
_ORDINAL = r"(?:st|nd|rd|th|er|e|º|\.)?"
_SPELT_OUT = re.compile(
    rf"(?i)([1-4]){_ORDINAL} ?{_LONG_QUARTER}|{_LONG_QUARTER} ?([1-4])"
    rf"|[0-9]{{1,2}}[-. ]{{1,3}}({'|'.join(MONTHS)})\.?"
)
_MOST_PARTS = 60
ROMAN_QUARTERS = {"I": "1", "II": "2", "III": "3", "IV": "4"}
_LONGEST = 64


def short_part(text: str) -> str:
    """Q1 for "1st quarter", and Jan for "01 Jan". Other text stays as it is."""
    match = _SPELT_OUT.fullmatch(text)
    return (match[3] or f"Q{match[1] or match[2]}") if match else text


def is_part_of_year(text: str) -> bool:
    """Such as "March" or "Q1", which need a year from elsewhere."""
    return bool(_PART_OF_YEAR.fullmatch(text))


def are_parts_of_year(texts: Iterable[str], *, few: bool = False) -> bool:
    """Whether labels are months or quarters, but for one or two such as "Annual".

    Q1 and M01 may be anything's codes, so they must fill a year, unless a `few` are enough.
    """
    texts = set(texts)
    if len(texts) > _MOST_PARTS:
        return False
    labels = {short_part(text).lower().rstrip(".") for text in texts}
    if len(labels) < len({text.lower().rstrip(".") for text in texts}):
        # "01 Jan" and "02 Jan" are days.
        return False
    parts = set(filter(is_part_of_year, labels))
    others = {label for label in labels - parts if not re.fullmatch(WHOLE_YEAR, label)}
    if len(others) > 2 * (len(parts) >= 10) or not parts:
        return False
    quarters = {part[-1] for part in parts if part[0] == "q"}
    return few or len(parts & MONTHS.keys()) > 2 or len(quarters) == 4 or len(parts) >= 12


def is_date(text: str) -> bool:
    """Whether text is written like a date. Plain numbers are not, though some may be years."""
    if len(text) > _LONGEST or _NUMBER.match(text):
        return False
    return bool(_ANY_FORM.match(" ".join(text.lower().split())))
