"""The last step, the same for every format: checks, order, missing periods and warnings."""

from dataclasses import replace

import numpy as np

from app.reading import labels, quality
from app.reading.context import Draft, ReadContext
from app.reading.options import LONGEST_NAME
from app.reading.upload import Reading, Upload
from app.series import Axes, ReadError, Series, Timeline
from app.series.errors import quote, quote_all
from app.series.frequency import complete
from core.common import Array


def finish(draft: Draft, context: ReadContext) -> Upload:
    draft = replace(
        draft,
        rows=None if draft.rows is None else labels.distinct(draft.rows, "row"),
        columns=None if draft.columns is None else labels.distinct(draft.columns, "column"),
    )
    series = _matched(draft, context.onto, context) if context.onto else _new(draft, context)
    _refuse_infinities(series)
    quality.check(series, context)
    name = context.options.name or draft.name
    return Upload(
        series,
        labels.clean(name, "The name", LONGEST_NAME) if name else None,
        Reading(**context.facts),
        tuple(context.warnings),
        timed=draft.timeline is not None,
    )


def _new(draft: Draft, context: ReadContext) -> Series:
    values, options = draft.values, context.options
    if np.isnan(values).all():
        raise ReadError("Every value is missing. Check the file, and `value` or `missing_value`.")
    if draft.timeline is None and options.frequency not in (None, "1"):
        raise ReadError("`frequency` needs times, and the file has none. Add times to the file.")
    rows = draft.rows or [str(i) for i in range(values.shape[1])]
    columns = draft.columns or [str(i) for i in range(values.shape[2])]
    if options.row_order:
        order = labels.wanted_order(rows, options.row_order, "row")
        values, rows = values[:, order], [rows[i] for i in order]
    if options.column_order:
        order = labels.wanted_order(columns, options.column_order, "column")
        values, columns = values[:, :, order], [columns[i] for i in order]
    timeline, places, warnings = complete(
        draft.timeline or Timeline.positions(len(values)),
        context.limits.max_values // (len(rows) * len(columns)),
    )
    context.warnings.extend(warnings)
    if len(timeline) > len(values):
        given, values = values, np.full((len(timeline), len(rows), len(columns)), np.nan)
        values[places] = given
    return Series(np.ascontiguousarray(values), tuple(rows), tuple(columns), timeline)


def _matched(draft: Draft, onto: Axes, context: ReadContext) -> Series:
    """The draft on the stored labels, whichever way round the file has its two sides."""
    try:
        values = _reindexed(draft, onto, context)
    except ReadError as error:
        if not (draft.rows and draft.columns):
            raise
        turned = replace(
            draft, values=draft.values.transpose(0, 2, 1), rows=draft.columns, columns=draft.rows
        )
        try:
            values = _reindexed(turned, onto, context)
        except ReadError:
            raise error from None
        context.record(row=context.facts.get("column", []), column=context.facts.get("row", []))
    timeline = draft.timeline or Timeline.positions(len(values))
    return Series(values, onto.rows, onto.columns, timeline)


def _reindexed(draft: Draft, onto: Axes, context: ReadContext) -> Array:
    steps, height, width = draft.values.shape
    rows = _positions(draft.rows, height, onto.rows, "row", draft.invented)
    columns = _positions(draft.columns, width, onto.columns, "column", draft.invented)
    context.check_grid(steps, len(onto.rows), len(onto.columns))
    values = np.full((steps, len(onto.rows), len(onto.columns)), np.nan)
    values[:, np.array(rows)[:, None], columns] = draft.values
    if absent := values[0].size - height * width:
        context.warn(
            "absent_cells",
            f"The file leaves out {absent:,} of the dataset's {values[0].size:,} cells. "
            "They are missing in the new steps.",
        )
    return values


def _positions(
    given: list[str] | None, size: int, stored: tuple[str, ...], side: str, invented: bool
) -> list[int]:
    if given is None or (invented and given == ["value"] and len(stored) == 1):
        if size != len(stored):
            raise ReadError(
                f"The values have {size:,} {side}s and the dataset has {len(stored):,}. Send them "
                f"all in the dataset's order, or label the {side}s that you send."
            )
        return list(range(size))
    found = labels.find(given, stored)
    if unknown := [label for label, i in zip(given, found, strict=True) if i is None]:
        raise ReadError(
            f"The dataset has no {side} {quote_all(unknown)}; its {side}s are "
            f"{quote_all(stored)}. Correct the label, or upload a new dataset that has it."
        )
    if len(set(found)) < len(found):
        raise ReadError(f"Two of the {side} labels {quote_all(given)} are one number. Keep one.")
    return [i for i in found if i is not None]


def _refuse_infinities(series: Series) -> None:
    infinite = np.isinf(series.values)
    if infinite.any():
        step, row, column = np.unravel_index(infinite.argmax(), infinite.shape)
        raise ReadError(
            f"The value at time {series.timeline.label(int(step))}, row {quote(series.rows[row])}, "
            f"column {quote(series.columns[column])} is infinite. Give a finite number or leave "
            "it missing (`missing_value=inf`)."
        )
