"""A table's column as a covariate: numbers, a flag, or categories."""

from dataclasses import replace

import numpy as np
import polars as pl

from app.reading.context import ReadContext
from app.reading.layout.grid.numbers import parse_numbers
from app.reading.layout.roles.columns import Column
from app.reading.layout.tables.cells import Kind, kind_of
from app.reading.layout.tables.keys import factorise
from core import Covariate

NONE = "(none)"
"""The category of a blank, in a column that only names its occasional events."""

_FLAGS = {"true": "1", "false": "0", "yes": "1", "no": "0", "y": "1", "n": "0"}
_FEW = 12


def parse_covariate(column: Column, context: ReadContext) -> Covariate:
    """One value for each line."""
    cells, stored = column.cells, context.onto.covariates if context.onto else {}
    cells = cells.set(cells.is_in(column.missing_codes).fill_null(False), None)
    categories = stored.get(column.name)
    if categories is None:
        if {text.lower() for text in column.sample} & _FLAGS.keys():
            cells = _as_flags(cells)
        if column.name in stored or not _is_text(column, cells):
            return Covariate(_numbers(column, cells, context))
    if NONE in categories if categories else 2 * cells.null_count() > len(cells):
        cells = cells.fill_null(NONE)
    labels, codes = factorise(cells)
    return Covariate(np.where(codes < 0, np.nan, codes), tuple(labels))


def _as_flags(cells: pl.Series) -> pl.Series:
    flags = cells.str.to_lowercase().replace(_FLAGS)
    texts = flags.drop_nulls().unique().head(_FEW)
    return cells if any(kind_of(text) is Kind.TEXT for text in texts) else flags


def _is_text(column: Column, cells: pl.Series) -> bool:
    """A few codes such as 0, a and b are categories. Among many numbers, a text is a slip."""
    distinct = cells.drop_nulls().unique()
    if len(distinct) > _FEW:
        return column.kind in (Kind.TEXT, Kind.DATE)
    kinds = set(map(kind_of, distinct))
    marks = set(distinct) <= {"x", "X"} and len(distinct) > 0
    return marks or bool(kinds & {Kind.TEXT, Kind.DATE})


def _numbers(column: Column, cells: pl.Series, context: ReadContext) -> np.ndarray:
    table, trial = column.table, context.scratch()
    if context.facts.get("decimal") == "comma":
        trial = replace(trial, options=trial.options.model_copy(update={"decimal": "comma"}))
    numbers = parse_numbers(cells, table.delimiter, trial, lambda at: table.where(at, column.index))
    context.warnings.extend(trial.warnings)
    return numbers
