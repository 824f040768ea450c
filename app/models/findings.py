"""What screening found in a fit, with times and labels in place of positions."""

from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import ConfigDict, with_config
from typing_extensions import TypedDict

import core
from app.schemas import Time
from app.series import Timeline
from core.common.findings import Kind


class FoundCell(TypedDict):
    row: str
    column: str


@with_config(ConfigDict(use_attribute_docstrings=True))
class Finding(TypedDict):
    """One kind of trouble, over the same time steps in one or more cells."""

    kind: Kind
    start: Time
    end: Time
    """The last time that it concerns."""
    cells: list[FoundCell]
    value: float | None
    """The observation, where the finding is a single one."""


def stored_findings(diagnostics: Mapping[str, Any]) -> list[core.Finding]:
    """A model of release 1.0.0 has none."""
    return [
        core.Finding(**{**found, "cells": tuple(map(tuple, found["cells"]))})
        for found in diagnostics.get("screening", ())
    ]


def labelled(
    found: core.Finding, rows: Sequence[str], columns: Sequence[str], timeline: Timeline
) -> Finding:
    start, end = timeline.at([found.start, found.stop - 1]).labels()
    cells = [FoundCell(row=rows[i], column=columns[j]) for i, j in found.cells]
    return Finding(kind=found.kind, start=start, end=end, cells=cells, value=found.value)
