"""JSON-stat 1 and 2, in which statistical offices publish a list of values and its axes."""

import math
import re
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from app.reading.context import Draft, ReadContext
from app.reading.formats.records import as_texts
from app.reading.layout.pipeline import read_table
from app.reading.layout.tables.cells import kind_of
from app.reading.layout.tables.lines import FIGURES
from app.reading.layout.tables.table import with_header
from app.reading.options import listed
from app.series import ReadError
from app.series.errors import quote, quote_all

Cube = dict[str, Any]


def find_cubes(document: Any) -> dict[str, Cube]:
    """A document's datasets by name. Version 1 has bundles of them, and 2 collections."""
    if not isinstance(document, dict):
        return {}
    parts = {"dataset": document} if "dimension" in document else document
    match document:
        case {"class": "collection", "link": {"item": list(items)}}:
            parts = {str(number): item for number, item in enumerate(items, 1)}
    return {
        name: part
        for name, part in parts.items()
        if isinstance(part, dict)
        and isinstance(part.get("dimension"), dict)
        and "value" in part
        and ("size" in part or "size" in part["dimension"])
    }


def read_cube(cubes: dict[str, Cube], context: ReadContext) -> Draft:
    context.record(format="json-stat")
    cube, context = _chosen(cubes, context)
    axes = cube if "size" in cube else cube["dimension"]
    sizes, timed = _sizes(axes), (axes.get("role") or {}).get("time") or ()
    timed = [timed] if isinstance(timed, str) else timed
    total = math.prod(sizes)
    context.check_values(total, "The JSON-stat dataset")
    context.check_fields(total, len(sizes) + 1)
    columns, run = {}, total
    for name, size in zip(axes["id"], sizes, strict=True):
        category = cube["dimension"].get(name, {}).get("category", {})
        labels = _labels(category, timed=name in timed)
        if len(labels) != size or not total:
            raise ReadError(
                f"The dimension {quote(name)} has {len(labels):,} categories and the `size` "
                f"{size}. They must agree, and no size may be 0."
            )
        run //= size
        codes = np.arange(total) // run % size
        columns[name] = as_texts(name, labels).cast(pl.Categorical(pl.Categories.random()))[codes]
    cells = [*columns.values(), as_texts("value", _values(cube["value"], total))]
    frame = pl.DataFrame({str(i): column for i, column in enumerate(cells)})
    if timed and not context.options.time:
        options = context.options.model_copy(update={"time": list(timed)})
        context = replace(context, options=options)
    return read_table(with_header(frame, [*columns, "value"]), context)


def _sizes(axes: Cube) -> list[int]:
    sizes, ids = axes["size"], axes.get("id")
    paired = isinstance(sizes, list) and isinstance(ids, list) and len(sizes) == len(ids)
    if not paired or not all(re.fullmatch(r"[0-9]{1,18}(?:\.0)?", str(size)) for size in sizes):
        raise ReadError(
            f"The JSON-stat dataset's `size` is {quote(str(sizes))}. It must list the number of "
            "categories of each dimension in `id`."
        )
    return [int(float(size)) for size in sizes]


def _chosen(cubes: dict[str, Cube], context: ReadContext) -> tuple[Cube, ReadContext]:
    wanted = listed(context.options.variable, cubes) or list(cubes)
    if len(wanted) != 1 or wanted[0] not in cubes:
        raise ReadError(f"Name one of the JSON-stat datasets as `variable`: {quote_all(cubes)}.")
    # In a table, `variable` would name a column.
    options = context.options.model_copy(update={"variable": None})
    return cubes[wanted[0]], replace(context, options=options)


def _labels(category: dict[str, Any], *, timed: bool) -> list[str]:
    """The categories' names if each has its own, and otherwise their codes."""
    named = category.get("label") or {}
    index = category.get("index") or list(named)
    codes = index if isinstance(index, list) else sorted(index, key=index.__getitem__)
    labels = [named.get(code) or code for code in codes]
    dated = timed and all(kind_of(str(code)) in FIGURES for code in codes)
    coded = dated and not all(kind_of(str(label)) in FIGURES for label in labels)
    return codes if coded or len(set(labels)) < len(labels) else labels


def _values(given: list[Any] | dict[str, Any], total: int) -> list[Any]:
    """A sparse cube has its values by their positions."""
    if isinstance(given, dict):
        values = [given.get(str(position)) for position in range(total)]
        if len(values) - values.count(None) == sum(each is not None for each in given.values()):
            return values
    elif len(given) == total:
        return given
    raise ReadError(
        f"The JSON-stat dataset's `value` does not fit its `size`, which makes {total:,} cells. "
        "Download it again."
    )
