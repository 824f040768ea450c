"""Arrow files and streams, which Feather 2 files are too."""

import io

import polars as pl

from app.reading.context import Draft, ReadContext
from app.reading.formats.frames import plain_columns, read_frame
from app.reading.formats.pandas_frames import with_index_first

FORMAT = "an Arrow or Feather file"


def read(data: bytes, context: ReadContext) -> Draft:
    context.record(format="arrow")
    if data.startswith(b"ARROW1"):
        scan = pl.scan_ipc(io.BytesIO(data))
    else:
        # A stream does not say how long it is, so only the reader's own process bounds it.
        scan = pl.read_ipc_stream(io.BytesIO(data)).lazy()
    plain = plain_columns(scan.collect_schema(), scan.select(pl.len()).collect().item(), context)
    frame = scan.select(pl.selectors.by_name(plain)).collect()[plain]
    context.check_bytes(int(frame.estimated_size()), "Decompressed, the file")
    return read_frame(with_index_first(frame, data), context)
