"""Numbers as people write them."""

import math

LARGEST = 1e300
"""Far beyond it, or below its inverse, rounding and scaling would leave floating point."""

_MOST_DIGITS = 12
_SUFFIXES = {6: "M", 9: "B", 12: "T"}


def number(value: float | None, resolution: float = 0.0) -> str:
    """Down to the digit that tells values `resolution` apart; by default to three digits."""
    if value is None or not abs(value) <= 10 * LARGEST:
        return "–"
    if abs(value) <= resolution * 1e-6:
        return "0"
    last = _exponent(resolution) if resolution else _exponent(float(f"{value:.2e}")) - 2
    if not (rounded := round(float(value), -last)):
        return "0"
    first = _exponent(rounded)
    last = max(last, first - _MOST_DIGITS + 1)
    if not -5 < first < 15:
        digits, power = f"{rounded:.{first - last}e}".split("e")
        text = f"{digits}e{int(power)}"
    elif first >= 6 and last >= 3:
        unit = first - first % 3
        text = f"{rounded / 10**unit:.{max(unit - last, 0)}f}{_SUFFIXES[unit]}"
    else:
        text = f"{rounded if last < 0 else value:,.{max(-last, 0)}f}"
    return text.replace("-", "−")


def percent(share: float) -> str:
    """Never rounds some to none, nor most to all."""
    if 0 < share < 0.005:
        return "under 1%"
    return "over 99%" if 0.995 <= share < 1 else f"{share:,.0%}"


def round_step(least: float) -> float:
    """The smallest of 1, 2 and 5 times a power of ten that reaches `least`."""
    unit = 10.0 ** _exponent(least)
    return next(factor * unit for factor in (1, 2, 5, 10) if factor * unit >= least * (1 - 1e-9))


def _exponent(value: float) -> int:
    return math.floor(math.log10(abs(value)) + 1e-12)
