"""The last step, the same for every format: checks, order, missing periods and warnings."""

from dataclasses import replace

import numpy as np

from app.reading import absence, covariates, labels, quality
from app.reading.context import Draft, ReadContext
from app.reading.options import LONGEST_NAME, listed
from app.reading.upload import Reading, Upload
from app.series import Axes, ReadError, Series, Timeline
from app.series.errors import quote, quote_all
from app.series.frequency import complete
from core.common import Array, Mask


def finish(draft: Draft, context: ReadContext) -> Upload:
    draft = replace(
        draft,
        rows=None if draft.rows is None else labels.distinct(draft.rows, "row"),
        columns=None if draft.columns is None else labels.distinct(draft.columns, "column"),
    )
    _remember(context)
    series = _series(covariates.without_future(draft, context.onto is not None), context)
    known = covariates.on_sides(draft, series.rows, series.columns, context)
    name = context.options.name or draft.name
    return Upload(
        series,
        labels.clean(name, "The name", LONGEST_NAME) if name else None,
        Reading(**context.facts),
        tuple(context.warnings),
        timed=draft.timeline is not None,
        remembered=context.remembered,
        covariates=known,
    )


def _series(draft: Draft, context: ReadContext) -> Series:
    onto = context.onto
    if onto and not len(draft.values):
        onto = _with_new_labels(draft, onto) if onto.may_grow else onto
        values = np.empty((0, len(onto.rows), len(onto.columns)))
        return Series(values, onto.rows, onto.columns, onto.timeline[:0])
    if context.options.drop:
        draft = _without_dropped(draft, context)
    series = _matched(draft, onto, context) if onto else _new(draft, context)
    _refuse_infinities(series)
    quality.check(series, context)
    return series


def _remember(context: ReadContext) -> None:
    options = context.options
    if options.absent == "zero":
        context.remembered["absent"] = "zero"
    if options.timezone:
        context.remembered["timezone"] = options.timezone
    if options.timezone or not context.remembered.get("utc_offsets"):
        context.remembered.pop("utc_offsets", None)
    context.record(absent=options.absent or "missing", timezone=options.timezone)


def _without_dropped(draft: Draft, context: ReadContext) -> Draft:
    """Leaves out the labels that `drop` names, also where they are one part of a joined label."""
    _, height, width = draft.values.shape
    sides = [draft.rows or _numbered(height), draft.columns or _numbered(width)]
    known = [*sides[0], *sides[1]]
    parts = {label: {label, *label.split(" / ")} for label in known}
    earlier = context.remembered.get("drop", ())
    wanted = listed(context.options.drop, {*known, *earlier})
    if not context.onto and (unknown := set(wanted).difference(*parts.values())):
        raise ReadError(
            f"`drop` names {quote_all(sorted(unknown))}, but the rows are {quote_all(sides[0])} "
            f"and the columns {quote_all(sides[1])}. Give one of those labels."
        )
    kept = [
        [i for i, label in enumerate(side) if parts[label].isdisjoint(wanted)] for side in sides
    ]
    if not all(kept):
        raise ReadError("`drop` names every row or every column. Keep at least one.")
    context.remembered["drop"] = wanted
    context.record(dropped=[label for label in known if not parts[label].isdisjoint(wanted)])
    rows, columns = ([side[i] for i in at] for side, at in zip(sides, kept, strict=True))
    if len(rows) == height and len(columns) == width:
        return draft
    i, j = np.array(kept[0])[:, None], kept[1]
    absent = None if draft.absent is None else draft.absent[:, i, j]
    return replace(draft, values=draft.values[:, i, j], rows=rows, columns=columns, absent=absent)


def _numbered(size: int) -> list[str]:
    return [str(i) for i in range(size)]


def _new(draft: Draft, context: ReadContext) -> Series:
    values, options = draft.values, context.options
    if np.isnan(values).all():
        raise ReadError("Every value is missing. Check the file, and `value` or `missing_value`.")
    if draft.timeline is None and options.frequency not in (None, "1"):
        raise ReadError("`frequency` needs times, and the file has none. Add times to the file.")
    rows = draft.rows or _numbered(values.shape[1])
    columns = draft.columns or _numbered(values.shape[2])
    values, timeline = _completed(draft, context)
    if options.row_order:
        order = labels.wanted_order(rows, options.row_order, "row")
        values, rows = values[:, order], [rows[i] for i in order]
    if options.column_order:
        order = labels.wanted_order(columns, options.column_order, "column")
        values, columns = values[:, :, order], [columns[i] for i in order]
    return Series(np.ascontiguousarray(values), tuple(rows), tuple(columns), timeline)


def _completed(draft: Draft, context: ReadContext) -> tuple[Array, Timeline]:
    """The values at every step of their frequency, missing or 0 where the file has none."""
    values, absent, cells = draft.values, draft.absent, draft.values[0].size
    timeline, places, warnings = complete(
        draft.timeline or Timeline.positions(len(values)), context.limits.max_values // cells, cells
    )
    if len(timeline) > len(values):
        values = np.full((len(timeline), *values.shape[1:]), np.nan)
        absent = np.ones(values.shape, dtype=bool)
        values[places] = draft.values
        absent[places] = False if draft.absent is None else draft.absent
    if context.options.absent == "zero":
        warnings = tuple(warning for warning in warnings if warning.code != "missing_periods")
        if absent is not None:
            values[absent] = 0
    context.warnings.extend(warnings)
    if absent is not None and not context.options.absent and context.facts["layout"] != "array":
        absence.warn_of_absence(values, absent, context)
    return values, timeline


def _matched(draft: Draft, onto: Axes, context: ReadContext) -> Series:
    """The draft on the stored labels, whichever way round the file has its two sides."""
    if onto.may_grow:
        onto = _with_new_labels(draft, onto)
    try:
        values, absent = _reindexed(draft, onto, context)
    except ReadError as error:
        if not (draft.rows and draft.columns):
            raise
        turned = replace(
            draft,
            values=draft.values.transpose(0, 2, 1),
            absent=None if draft.absent is None else draft.absent.transpose(0, 2, 1),
            rows=draft.columns,
            columns=draft.rows,
        )
        try:
            values, absent = _reindexed(turned, onto, context)
        except ReadError:
            raise error from None
        context.record(row=context.facts.get("column", []), column=context.facts.get("row", []))
    timeline = draft.timeline or Timeline.positions(len(values))
    series = Series(values, onto.rows, onto.columns, timeline)
    if context.options.absent == "zero" and draft.timeline:
        return absence.zeros_after(onto.timeline, series, absent, context)
    if context.options.absent == "zero":
        values[absent] = 0
    return series


def _with_new_labels(draft: Draft, onto: Axes) -> Axes:
    """Adds the draft's unknown labels, taking its sides the way round that leaves the fewest."""

    def unknown(given: list[str] | None, stored: tuple[str, ...]) -> tuple[str, ...]:
        if not given or (draft.invented and given == ["value"]):
            return ()
        found = labels.find(given, stored)
        return tuple(label for label, i in zip(given, found, strict=True) if i is None)

    ways = [(draft.rows, draft.columns)]
    if draft.rows and draft.columns:
        ways.append((draft.columns, draft.rows))
    rows, columns = min(
        ((unknown(rows, onto.rows), unknown(columns, onto.columns)) for rows, columns in ways),
        key=lambda added: sum(map(len, added)),
    )
    return replace(onto, rows=onto.rows + rows, columns=onto.columns + columns)


def _reindexed(draft: Draft, onto: Axes, context: ReadContext) -> tuple[Array, Mask]:
    """The values on the stored labels, and which of them the file leaves out."""
    steps, height, width = draft.values.shape
    rows = _positions(draft.rows, height, onto.rows, "row", draft.invented)
    columns = _positions(draft.columns, width, onto.columns, "column", draft.invented)
    context.check_grid(steps, len(onto.rows), len(onto.columns))
    values = np.full((steps, len(onto.rows), len(onto.columns)), np.nan)
    values[:, np.array(rows)[:, None], columns] = draft.values
    absent = np.ones(values.shape, dtype=bool)
    absent[:, np.array(rows)[:, None], columns] = False if draft.absent is None else draft.absent
    if (left_out := values[0].size - height * width) and context.options.absent != "zero":
        context.warn(
            "absent_cells",
            f"The file leaves out {left_out:,} of the dataset's {values[0].size:,} cells. "
            "They are missing in the new steps.",
        )
    return values, absent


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
            f"{quote_all(stored)}. Correct the label, or add it with `new_labels=true`."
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
