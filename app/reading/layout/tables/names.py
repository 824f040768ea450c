"""What the usual names of columns say about them."""

import re

_CAMEL = re.compile(r"(?<=[a-z])(?=[A-Z])")


def plain(name: str) -> str:
    """Lower-case words: "OBS_VALUE" and "obsValue" are both "obs value"."""
    # SDMX writes "OBS_VALUE: Observation value".
    name = re.sub(r"^([A-Z_]+): ?\S.*", r"\1", name)
    return " ".join(re.findall(r"[^\W_]+", _CAMEL.sub(" ", name).casefold()))


def _any_of(words: str) -> re.Pattern[str]:
    return re.compile(f"(?:{words})$")


TIME = _any_of(
    r"t|ds|time ?(?:period|stamp|step|index)?|(?:(?:valid|obs|observation|ref|reference) )?"
    r"(?:time|dates?|period)|date ?time|times|step|year|yr|month|quarter|week|day|when"
    r"|zeit|datum|jahr|année|annee|période|periode|perioden|fecha|año|anno|ano|tid|år"
    r"|yyyymm(?:dd)?|jaar|rok|vuosi|год|дата|年|年份|年度|年月|西暦(?: 年)?|日付|日期|연도|날짜"
)
VALUE = _any_of(r"values?|val|obs value|observation value|data ?value|valeur|wert|valore?|waarde")
ROW = _any_of(r"rows?|row labels?")
COLUMN = _any_of(r"columns?|cols?|column labels?")
LATITUDE = _any_of(r"lat|latitude")
LONGITUDE = _any_of(r"lon|long|lng|longitude")
KEY = _any_of(
    r"rows?|columns?|cols?|lat|latitude|lon|lng|longitude|country|geo|region|state|entity|station"
    r"|site|store|zone|sensor|zip|fips|product|item|sku|origin|destination|(?:.* )?(?:id|code)"
    r"|(?:invoice|order|receipt|transaction|ticket|bill|site|station|store|item) (?:no|nr|number)"
)
"""Names of columns that hold labels, even when those are numbers."""
INDICATOR = _any_of(r"(?:.* )?(?:indicator|measure|variable|series|item|subject)(?: name| code)?")
REMARK = _any_of(
    r"(?:.* )?(?:status|flags?|notes?|footnotes?|comments?|remarks?|source|quality|symbol"
    r"|decimals|updated?|modified|retrieved|created|released)(?: .*)?"
    r"|unit mult|unit multiplier|base per|base period|dataflow|structure(?: .*)?|action|freq"
    r"|frequency|vector|coordinate|dguid|scalar (?:factor|id)|terminated|realtime (?:start|end)"
)
"""Names of columns that say something about an observation, but not which one it is."""
STATUS = _any_of(
    r"[a-z]|actual|final|provisional|preliminary|revised|estimated?|definitive|d[ée]finitif"
    r"|provisoire|endgültig|vorläufig|definitivo"
)
"""Labels that may only say how firm a value is."""
INDEX = _any_of(r"|x|unnamed \d+|index|index level \d+|id|no|nr|row ?(?:id|number)|record|line")
"""Names of columns that may only number the lines."""
COUNTER = _any_of(r"(?:.* )?(?:id|no|nr|num|number|rank|row|index|idx|seq|obs)")
IDENTIFIER = _any_of(
    r"(?:.* )?(?:id|no|nr|number|\w*nummer|code|key|ref)|order|invoice|receipt|transaction|sku|ean"
)
"""Names of columns whose whole numbers name something, and measure nothing."""
FRAME_INDEX = _any_of(r"|unnamed \d+(?: \d+)?|index|(?:index )?level \d+")
"""Names that pandas gives to an index that was saved as a column."""

PARTS = {
    "year": _any_of(r"year|yr|yyyy|jahr|année|annee|año|anno|ano|år|jaar|rok|vuosi|год|年|年份"),
    "quarter": _any_of(r"quarter|qtr|quartal|trimestre"),
    "month": _any_of(
        r"months?|mon|mo|mm|monate?|mois|mes|mese|period|mês|maand|månad|måned|kuukausi|miesiąc"
        r"|měsíc|месяц|月|月份"
    ),
    "week": _any_of(r"week|wk|kw|woche|semaine"),
    "day": _any_of(r"day|dy|dd|tag|jour|día|dia"),
    "hour": _any_of(r"hour|hr|hh|stunde|heure|hora"),
    "minute": _any_of(r"minute"),
}


def is_known(name: str) -> bool:
    return any(role.match(plain(name)) for role in (TIME, VALUE, KEY))
