"""CSV, TSV and their kin."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import polars as pl

from app.reading.context import Draft, ReadContext
from app.reading.formats.aligned import Alignment
from app.reading.layout.pipeline import read_sheet
from app.reading.layout.tables.cells import Kind, kind_of
from app.reading.layout.tables.lines import FIGURES
from app.reading.layout.tables.names import is_known
from app.reading.layout.tables.table import TALL, Table, check_width, trimmed
from app.reading.options import line_ranges
from app.series import ReadError

FORMAT = "a text table"

_DELIMITERS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " "}
_SAMPLE_BYTES = 2**18
_SAMPLE_LINES = 400
_FIELDS_PER_BATCH = 100_000
_END = "\x00"


def read(data: bytes, context: ReadContext) -> Draft:
    if re.search(rb"\r[^\n]", data[:_SAMPLE_BYTES]):
        data = re.sub(rb"\r+\n|\r", b"\n", data)
    declared = re.match(rb'"?sep=([,;|\t])"?[,;]*\r?(?=\n)', data)
    if declared:
        data = data[declared.end() :]
    if context.options.skip_lines:
        data = _blanked(data, line_ranges(context.options.skip_lines))
    sample = _sample(data)
    name = context.options.delimiter
    delimiter = _DELIMITERS[name] if name else declared[1].decode() if declared else _sniff(sample)
    context.record(format="tsv" if delimiter == "\t" else "csv", delimiter=delimiter)
    table = _fast(data, delimiter, sample, context) or _tolerant(data, delimiter, context)
    return read_sheet(table, context)


def _blanked(data: bytes, ranges: list[tuple[int, int]]) -> bytes:
    """Lines that are skipped must not sway the choice of delimiter, or leave a quote open."""
    lines = data.removesuffix(b"\n").split(b"\n", max(last for _, last in ranges))
    for first, last in ranges:
        lines[first - 1 : last] = [b""] * len(lines[first - 1 : last])
    return b"\n".join(lines) + b"\n"


def _sample(data: bytes) -> list[str]:
    """The first lines: whole ones, and at least two."""
    second = data.find(b"\n", data.find(b"\n") + 1)
    end = data.find(b"\n", max(_SAMPLE_BYTES, second)) if second >= 0 else -1
    head = data[: end if end >= 0 else len(data)][: 64 * _SAMPLE_BYTES]
    return head.decode(errors="ignore").split("\n")[:_SAMPLE_LINES]


def _split(lines: Iterator[str] | list[str], delimiter: str) -> Iterator[list[str]]:
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _sniff(sample: list[str]) -> str:
    """The delimiter that leaves a header of usual names, or else the most numbers and dates."""
    lines = [line[:1000] for line in sample if line.strip()]
    lines = lines[:20] + lines[20::8]
    scores = {}
    for delimiter in _DELIMITERS.values():
        rows = [row for line in lines for row in _split([line], delimiter) if len(row) > 1]
        figures = [sum(kind_of(cell.strip()) in FIGURES for cell in row) for row in rows]
        named = any(figures) and any(sum(map(is_known, row[:10])) > 2 for row in rows[:20])
        scores[delimiter] = (named, sum(figures), len(rows), np.count_nonzero(figures))
    spaces = scores.pop(" ")
    best = max(scores, key=scores.__getitem__)
    # Spaces also stand in labels and dates, so they count only where nothing else splits lines.
    if spaces[-1] > 3 * scores[best][-1]:
        return " "
    return best if any(scores[best]) else ","


def _fast(data: bytes, delimiter: str, sample: list[str], context: ReadContext) -> Table | None:
    """The table by polars, if the file is large and keeps to the rules of CSV."""
    if len(data) < _SAMPLE_BYTES or delimiter == " ":
        return None
    if b'"' in data and _holds(data, f'{delimiter} "'.encode()):
        return None
    rows = [row for line in sample for row in _split([line[: 2**22]], delimiter)]
    width = max(map(len, rows))
    check_width(width)
    height = _line_ends(data) + (not data.endswith(b"\n"))
    context.check_fields(height, width, len(data) // 4)
    with suppress(pl.exceptions.PolarsError):
        cells = pl.read_csv(
            data,
            has_header=False,
            separator=delimiter,
            schema={str(i): _type(rows, i) if height >= TALL else pl.String for i in range(width)},
            missing_columns="insert",
        )
        lines = np.arange(1, cells.height + 1)
        if cells.height != height:
            cells = cells.cast(pl.String)
            breaks = pl.sum_horizontal(pl.all().str.count_matches("\n", literal=True))
            within = cells.select(breaks).to_series().to_numpy().astype(np.int64)
            if cells.height + within.sum() != height:
                return None
            lines += np.cumsum(within) - within
            cells = cells.select(pl.all().str.replace_all("\r\n", "\n", literal=True))
        return Table(trimmed(cells), lines, delimiter=delimiter)
    return None


def _type(rows: list[list[str]], column: int) -> pl.DataType:
    """Labels and dates repeat, and as categories take a fraction of the time and memory."""
    cells = [row[column] for row in rows if column < len(row)]
    numbers = {cell for cell in cells if kind_of(cell.strip()) is Kind.NUMBER}
    return pl.String() if len(numbers) > len(cells) / 4 else pl.Categorical(pl.Categories.random())


def _holds(data: bytes, part: bytes) -> bool:
    """Searches in pieces, between which other threads get their turn."""
    starts = range(0, len(data), _SAMPLE_BYTES)
    return any(data.find(part, start, start + _SAMPLE_BYTES + len(part)) >= 0 for start in starts)


def _line_ends(data: bytes) -> int:
    pieces = np.array_split(np.frombuffer(data, np.uint8), len(data) // 2**22 + 1)
    return sum(int(np.count_nonzero(piece == ord("\n"))) for piece in pieces)


def _tolerant(data: bytes, delimiter: str, context: ReadContext) -> Table:
    """The table by the standard library, which bears stray quotes and ragged lines."""
    records = _records(data, delimiter)
    parts: list[pl.DataFrame] = []
    numbers: list[np.ndarray] = []
    height = width = 0
    while batch := _batch(records):
        height, width = height + len(batch), max(width, *(len(row) for _, row in batch), 1)
        check_width(width)
        context.check_fields(height, width, len(data) // 4)
        rows = [[*row, *[""] * (width - len(row))] for _, row in batch]
        columns = {str(i): column for i, column in enumerate(zip(*rows, strict=True))}
        parts.append(trimmed(pl.DataFrame(columns)))
        numbers.append(np.array([line for line, _ in batch]))
    return Table(pl.concat(parts, how="diagonal"), np.concatenate(numbers), delimiter=delimiter)


def _batch(records: Iterator[tuple[int, list[str]]]) -> list[tuple[int, list[str]]]:
    batch, fields = [], 0
    for record in records:
        batch.append(record)
        if (fields := fields + len(record[1]) + 1) > _FIELDS_PER_BATCH and len(batch) > 100:
            break
    return batch


def _records(data: bytes, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each record with the line that it starts on."""
    read, line = 0, ""
    alignment = Alignment.of(_sample(data)) if delimiter == " " else None

    def lines() -> Iterator[str]:
        nonlocal read, line
        for read, line in enumerate(io.TextIOWrapper(io.BytesIO(data), "utf-8"), 1):  # noqa: B007
            if len(line) > _SAMPLE_BYTES:
                check_width(line.count(delimiter) if delimiter != " " else len(line) // 32)
            yield line if line.endswith("\n") else line + "\n"
        # This ends up inside a field if a quote is left open.
        yield _END

    start = 1
    with suppress(csv.Error):
        for row in _split(lines(), delimiter):
            if row == [_END]:
                return
            if row and _END in row[-1]:
                break
            yield start, alignment.fields(start, line, row) if alignment else row
            start = read + 1
    raise ReadError(
        f"A field on line {start} does not end: its quote is never closed, or it is far too long. "
        "Close the quote, or double it if it belongs to the text."
    )
