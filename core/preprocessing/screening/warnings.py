"""The findings of screening as warnings."""

from collections.abc import Iterable

from core.common import Notice
from core.common.findings import Finding, Kind

_OUTLIERS = (
    "outliers",
    "Some values were far from their neighbours in time and then passed, so they were treated as "
    "missing. If they are normal for this series, fit with outliers=keep.",
)
_WARNINGS: dict[Kind, tuple[str, str]] = {
    "spike": _OUTLIERS,
    "shock": _OUTLIERS,
    "latest_value": (
        "outliers",
        "A cell's latest value is far from those before it. It may be an error or a real break: "
        "the forecast leaves it out, the cell's intervals allow for it, and it will be believed "
        "if the next value confirms it.",
    ),
    "incomplete_step": (
        "incomplete_step",
        "The last time step is far lower than usual across the grid, as if exported before the "
        "period ended, so it was treated as missing. If the drop is real, it will be believed once "
        "the next step confirms it.",
    ),
    "level_shift": (
        "level_shift",
        "Some cells jumped to a new level and stayed there. Forecasts follow the new level.",
    ),
    "not_launched": (
        "inactive_cells",
        "Some cells were zero until they started, so those zeros were treated as missing.",
    ),
    "paused": (
        "inactive_cells",
        "Some cells paused at zero and then resumed, so those zeros were treated as missing.",
    ),
    "discontinued": (
        "inactive_cells",
        "Some cells have been zero for too long to be chance, and are forecast as zero until they "
        "have another value.",
    ),
    "closed": (
        "inactive_cells",
        "Some cells are closed at the same points of every season, such as nights or Sundays. They "
        "are forecast as zero there, or as missing if the data has no values there.",
    ),
    "short_history": (
        "short_history",
        "Some cells have a short history, so their season and spread are partly those of the other "
        "cells in their row and column.",
    ),
}


def screening_warnings(findings: Iterable[Finding]) -> list[Notice]:
    """One warning for each kind of trouble, which carries its findings."""
    grouped: dict[tuple[str, str], list[Finding]] = {}
    for finding in findings:
        grouped.setdefault(_WARNINGS[finding.kind], []).append(finding)
    return [Notice(*words, findings=tuple(found)) for words, found in grouped.items()]
