"""Puts a table's values on a grid of time × rows × columns, as its plan says."""

import re
from dataclasses import replace

import numpy as np
import polars as pl

from app.reading.context import Draft, ReadContext
from app.reading.layout.checks.conflicts import advice
from app.reading.layout.checks.plan import check_labels
from app.reading.layout.grid.covariate_columns import parse_covariate
from app.reading.layout.grid.covariates import scattered
from app.reading.layout.grid.duplicates import Entries, scatter
from app.reading.layout.grid.numbers import parse_numbers
from app.reading.layout.roles.columns import Column
from app.reading.layout.roles.plan import Plan
from app.reading.layout.tables import names
from app.reading.layout.tables.keys import Codes, Key, combined
from app.reading.layout.tables.table import Table
from app.reading.times.parsing import parse
from app.reading.times.placing import Placement, place
from app.series import ReadError
from app.series.clocks import Ticks
from app.series.errors import quote_all
from app.series.labels import natural_order, unescape
from core import Covariate


def pivot(table: Table, plan: Plan, covariates: list[Column], context: ReadContext) -> Draft:
    placed = _place(table, plan, context)
    height, width = (1 if key is None else len(key) for key in (plan.row, plan.column))
    length = int(placed.steps.max()) + 1
    context.check_grid(length, height, width)

    lines = table.cells.height
    cells = pl.concat([column.cells for column in plan.values], rechunk=False)

    def where(entry: int) -> str:
        return table.where(entry % lines, plan.values[entry // lines].index)

    values = parse_numbers(cells, table.delimiter, context, where)
    rows, row_places = _side(plan.row, "row", plan, context)
    columns, column_places = _side(plan.column, "column", plan, context)
    # The entries run down each column of values in turn.
    shape = (lines, len(plan.values))
    targets = np.empty(shape, dtype=np.int64, order="F")
    np.multiply(placed.steps, height * width, out=targets)
    targets += row_places * width
    targets += column_places

    def describe(first: int, second: int) -> str:
        at = (first % lines, first // lines)
        cell = quote_all(
            key.labels[int(np.broadcast_to(key.codes, shape)[at])] for key in plan.keys
        )
        if at[0] == second % lines:
            return f"{cell} is given in {where(first)} and in {where(second)}"
        a, b = table.lines[at[0]], table.lines[second % lines]
        return f"{cell} is given in {table.unit}s {a} and {b}"

    moments = placed.moments
    entries = Entries(
        targets.ravel("F"),
        values,
        describe,
        lambda *pair: advice(table, plan, targets, values.reshape(shape, order="F"), pair, context),
        moments=None if moments is None else np.broadcast_to(moments, shape).ravel("F"),
    )
    grid, taken = scatter(entries, length * height * width, context)
    _record(table, plan, covariates, context)
    return Draft(
        grid.reshape(length, height, width),
        rows,
        columns,
        placed.timeline,
        invented=plan.row is None or plan.column is None,
        absent=None if taken.all() else ~taken.reshape(length, height, width),
        covariates=_covariates(plan, covariates, placed, (row_places, column_places), context),
    )


def pivot_covariates(
    table: Table, plan: Plan, covariates: list[Column], context: ReadContext
) -> Draft:
    """The draft of a table that has no values. A side that it does not label has no labels."""
    keys = {"row": plan.row, "column": plan.column}
    check_labels(table, plan)
    placed = _place(table, plan, context)
    (rows, row_places), (columns, column_places) = (
        _side(k, s, plan, context) for s, k in keys.items()
    )
    _record(table, replace(plan, values=[]), covariates, context)
    return Draft(
        np.empty((0, 1, 1)),
        None if plan.row is None else rows,
        None if plan.column is None else columns,
        placed.timeline,
        covariates=_covariates(plan, covariates, placed, (row_places, column_places), context),
    )


def _covariates(
    plan: Plan,
    columns: list[Column],
    placed: Placement,
    places: tuple[Codes, Codes],
    context: ReadContext,
) -> dict[str, Covariate]:
    """A line's covariate holds for all of the line's values."""
    if not columns:
        return {}
    if plan.layout == "time_across":
        raise ReadError(
            f"The times run across the header, so the column {quote_all(c.name for c in columns)} "
            "has no time and cannot be a covariate. Send covariates with times running down."
        )
    shape, targets = [int(placed.steps.max()) + 1], placed.steps
    for key, at in zip((plan.row, plan.column), places, strict=True):
        down = key is not None and bool(key.sources)
        shape.append(len(key) if key is not None and down else 1)
        targets = targets * shape[-1] + (at if down else 0)
    table = columns[0].table
    targets = np.broadcast_to(targets, (table.cells.height, 1)).ravel()
    moments = None if placed.moments is None else placed.moments.ravel()
    return {
        c.name: scattered(
            c.name,
            parse_covariate(c, context),
            targets,
            tuple(shape),
            table.where,
            context,
            moments,
        )
        for c in columns
    }


def _place(table: Table, plan: Plan, context: ReadContext) -> Placement:
    """The timeline, and the step of each line or each column of values."""
    key = plan.time
    if key is None:
        return Placement(None, _untimed_steps(table, plan, context))

    def where(label: int) -> str:
        line, column = np.unravel_index((key.codes == label).argmax(), key.codes.shape)
        if key.sources:
            return table.where(int(line), key.sources[0])
        return f"the header of column {plan.values[column].index + 1}"

    name = names.plain(key.names[0]) if key.sources else ""
    times = parse(key.labels, context, where, name=name)
    return place(times, key.codes, context, lambda: combined(plan.keys[1:])[0])


def _untimed_steps(table: Table, plan: Plan, context: ReadContext) -> Ticks:
    sides = [key for key in (plan.row, plan.column) if key is not None and key.sources]
    if any(len(key) > 1 for key in sides):
        if context.onto:
            return np.zeros((1, 1), dtype=np.int64)
        known = quote_all(map(table.name, range(table.cells.width)))
        raise ReadError(
            f"No times were found in the columns {known}. Name their column as `time`, with "
            "`time_format` if they are written unusually, or set `header_line` if those are not "
            "the columns' names."
        )
    if not context.onto:
        context.warn(
            "no_times",
            "No times were found, so each line is one step, oldest first. If a column holds "
            "them, name it as `time`.",
        )
    return np.arange(table.cells.height)[:, None]


def _side(key: Key | None, side: str, plan: Plan, context: ReadContext) -> tuple[list[str], Codes]:
    """A side's labels in order, and the place of each line or each column of values."""
    if key is None:
        value = plan.values[0]
        named = plan.layout == "long" and value.word and not value.is_called(names.VALUE)
        # The values' own name labels one side only.
        used = side == "column" and plan.row is None
        return [value.name if named and not used else "value"], np.zeros((1, 1), np.int32)
    # ="007" is how a CSV keeps a spreadsheet from dropping the zeros.
    labels: list[str] = key.labels.str.replace(r'^="(.*)"$', "${1}").to_list()
    decimal_commas = context.facts.get("decimal") == "comma"
    if decimal_commas and all(re.fullmatch(r"-?\d+(,\d+)?", label) for label in labels):
        labels = [label.replace(",", ".") for label in labels]
    ordered = context.onto or getattr(context.options, f"{side}_order")
    order = list(range(len(labels))) if ordered else natural_order(labels)
    places = key.codes if order == sorted(order) else np.argsort(order).astype(np.int32)[key.codes]
    return [unescape(labels[i]) for i in order], places


def _record(table: Table, plan: Plan, covariates: list[Column], context: ReadContext) -> None:
    roles = {"time": plan.time, "row": plan.row, "column": plan.column}
    keys = {role: key for role, key in roles.items() if key is not None}
    used = {column.index for column in (*plan.values, *covariates)}.union(
        *(key.sources for key in keys.values())
    )
    context.record(
        layout=plan.layout,
        value=[column.name[:200] for column in plan.values],
        ignored=[table.name(i)[:200] for i in range(table.cells.width) if i not in used],
        **{role: [name[:200] for name in key.names] for role, key in keys.items()},
    )
