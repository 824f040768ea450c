"""Runs a table through the stages: framing, roles, checks and grid."""

from dataclasses import replace

import polars as pl

from app.reading.context import Draft, ReadContext
from app.reading.layout.checks.folding import fold_times
from app.reading.layout.checks.plan import check_plan
from app.reading.layout.checks.revision import Candidate
from app.reading.layout.checks.sense import judge
from app.reading.layout.framing.choosing import check_table, read_one_table
from app.reading.layout.framing.frame import frame
from app.reading.layout.framing.tidying import split_packed, without_skipped, without_totals
from app.reading.layout.grid.arrays import Arrays, arrange
from app.reading.layout.grid.pivot import pivot, pivot_covariates
from app.reading.layout.roles.columns import columns_of
from app.reading.layout.roles.covariates import covariate_columns, plan_covariates
from app.reading.layout.roles.plan import make_plan
from app.reading.layout.tables.table import Table
from app.series import ReadError

_MOST_READINGS = 12


def read_sheet(table: Table, context: ReadContext) -> Draft:
    """Reads cells whose header has yet to be found, as text files and workbooks hold them."""
    table, onto = without_skipped(table, context), context.onto
    if (
        onto
        and not context.covariates_only
        and table.cells.shape == (len(onto.rows), len(onto.columns))
    ):
        # Nothing but a matrix of numbers: the dataset's next step.
        numbers = table.cells.select(pl.all().cast(pl.String).cast(pl.Float64, strict=False))
        if numbers.null_count().equals(table.cells.null_count()):
            return arrange(Arrays(numbers.to_numpy()[None]), context)
    return read_one_table(table, _read_part, context)


def _read_part(part: Table, context: ReadContext) -> Draft:
    return _read_framed(frame(part, context), context)


def read_table(table: Table, context: ReadContext) -> Draft:
    """Reads a table whose header is known."""
    check_table(1, context)
    return _read_framed(without_skipped(table, context), context)


def _read_framed(table: Table, context: ReadContext) -> Draft:
    """Tries readings until `judge` finds no fault. A refusal tells what was revised on the way."""
    table = without_totals(split_packed(table), context)
    if context.covariates_only:
        return pivot_covariates(
            table, *plan_covariates(columns_of(table, context), context), context
        )
    covariates = covariate_columns(columns_of(table, context), context)
    table = replace(table, ignored=table.ignored | {column.index for column in covariates})
    revised: list[str] = []
    try:
        for left in reversed(range(_MOST_READINGS)):
            trial, columns = context.scratch(), columns_of(table, context)
            plan, refusal = None, None
            try:
                plan = make_plan(table, columns, trial)
            except ReadError as error:
                refusal = error
            revision = judge(Candidate(table, columns, plan, context)) if left else None
            if revision is None:
                break
            table = revision.table
            context = replace(context, options=context.options.model_copy(update=revision.options))
            if revision.warning:
                context.warnings.append(revision.warning)
                revised.append(revision.warning.message)
        if refusal:
            raise refusal
        assert plan is not None
        context.adopt(trial)
        check_plan(table, plan, context)
        plan = fold_times(table, plan, context)
        columns = columns_of(table, context)
        return pivot(table, plan, [columns[each.index] for each in covariates], context)
    except ReadError as error:
        if revised:
            raise type(error)(" ".join([str(error), *revised])) from error
        raise
