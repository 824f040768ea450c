"""Recognises a file by its content, and unpacks it within the limit on size."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import PurePosixPath
from typing import IO, Any

from app.reading.context import ReadContext
from app.reading.formats.encoding import to_utf8
from app.series import ReadError
from app.series.errors import quote, quote_all

_CHUNK = 2**20
_MOST_LAYERS = 3
_STREAMS: dict[str, tuple[bytes, Callable[[IO[bytes]], Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh[1-9]1AY&SY", bz2.open),
    "xz": (rb"\xfd7zXZ\x00", lzma.open),
}
_SIGNATURES = {
    "numpy": rb"\x93NUMPY",
    "parquet": rb"PAR1[\x00-\x1f]",
    "arrow": rb"ARROW1\x00|\xff\xff\xff\xff[\x00-\xff]{2}\x00\x00",
    "netcdf": rb"CDF[\x01\x02\x05]|\x89HDF\r\n",
    "matlab": rb"MATLAB \d\.\d MAT-file",
    "workbook": rb"\xd0\xcf\x11\xe0",
}
_UNREAD = {
    "a Python pickle, which is never loaded": rb"\x80[\x02-\x05]",
    "a PDF": rb"%PDF-",
    "an image": rb"\x89PNG|\xff\xd8\xff|GIF8[79]a",
    "GRIB": rb"GRIB..[\x00-\xff][\x01\x02]",
    "an archive other than zip, gzip, bzip2 or xz": rb"\x28\xb5\x2f\xfd|7z\xbc|Rar!|.{257}ustar",
    "HTML or XML": rb"(?i:(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html|table))",
}
# Formats of statistics packages, each with a line that converts it.
_CONVERTED = (
    (
        "a Stata .dta file",
        rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\x00",
        "in Stata: export delimited data.csv; or in Python: "
        'pandas.read_stata("data.dta").to_csv("data.csv", index=False)',
    ),
    (
        "an R .rds file",
        rb"[XB]\n(\x00\x00\x00[\x02\x03]|[\x02\x03]\x00\x00\x00)|A\r?\n[23]\r?\n\d{6}\r?\n",
        'in R: write.csv(readRDS("data.rds"), "data.csv")',
    ),
    (
        "an R .RData or .rda file",
        rb"RD[ABX][23]\r?\n[ABX]\r?\n",
        'in R: write.csv(get(load("data.RData")[1]), "data.csv")',
    ),
    (
        "an SPSS .sav file",
        rb"\$FL[23]@",
        'in R: write.csv(haven::read_sav("data.sav"), "data.csv")',
    ),
    (
        "a SAS file",
        rb"\x00{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}LIB",
        'in Python: pandas.read_sas("data.sas7bdat").to_csv("data.csv", index=False)',
    ),
    (
        "in version 1 of Feather",
        rb"FEA1\x00",
        'in Python: pandas.read_feather("data.feather").to_csv("data.csv", index=False)',
    ),
)
_TSF = re.compile(rb"(?:[ \t\r]*(?:#.*)?\n)*@(?:relation|attribute)\s")
_JSON = re.compile(rb'\s*(\{|\[\s*([\[{\]"]|[-\d.]+\s*,|null)|\[\s*$)')
_NOT_DATA = re.compile(r"(?i)(^|/)(\.|__macosx)|meta_?data|readme|licen[cs]e|\.(pdf|html?|md|xml)$")
FORMATS = "CSV, TSV, a workbook, Parquet, Arrow, NetCDF, .npy, .npz, .mat, .tsf or JSON"


def unpack(data: bytes, context: ReadContext) -> tuple[bytes, str]:
    """The file's content, text as UTF-8, and the name of the module that reads it."""
    context.check_bytes(len(data), "The file")
    for _ in range(_MOST_LAYERS):
        stream = next((name for name, (mark, _) in _STREAMS.items() if re.match(mark, data)), None)
        if stream:
            with _intact(stream), _STREAMS[stream][1](io.BytesIO(data)) as file:
                data = inflate(file, context)
            context.record(compression=stream)
        elif data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            with _intact("zip"), zipfile.ZipFile(io.BytesIO(data)) as archive:
                if module := _document(archive):
                    return data, module
                with archive.open(_member(archive, context)) as file:
                    data = inflate(file, context)
        else:
            return _recognise(data, context)
    raise ReadError("The file is an archive within archives. Send the data file itself.")


def inflate(file: IO[bytes], context: ReadContext, spent: int = 0) -> bytes:
    """All of a decompressing stream, stopping as soon as it passes the limit."""
    content = io.BytesIO()
    while chunk := file.read(_CHUNK):
        content.write(chunk)
        context.check_bytes(spent + content.tell(), "Decompressed, the file")
    return content.getvalue()


def check_archive(archive: zipfile.ZipFile, context: ReadContext) -> None:
    context.check_bytes(sum(m.file_size for m in archive.infolist()), "Decompressed, the file")


@contextmanager
def _intact(kind: str) -> Iterator[None]:
    damage = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
    try:
        yield
    except ReadError:
        raise
    except (*damage, RuntimeError, ValueError, OverflowError) as error:
        raise ReadError(
            f"The {kind} file is damaged, cut short or locked with a password. "
            "Compress it again, or send it uncompressed."
        ) from error


def _document(archive: zipfile.ZipFile) -> str | None:
    """The reader of a format that is itself a zip archive."""
    names = archive.namelist()
    if {"xl/workbook.xml", "xl/workbook.bin", "content.xml"} & set(names):
        return "workbook"
    return "numpy" if names and all(name.endswith(".npy") for name in names) else None


def _member(archive: zipfile.ZipFile, context: ReadContext) -> zipfile.ZipInfo:
    files = [member for member in archive.infolist() if not member.filename.endswith("/")]
    if not files:
        raise ReadError("The zip archive is empty. Put the data file in it.")
    if wanted := context.options.member:
        chosen = [m for m in files if wanted in (m.filename, PurePosixPath(m.filename).name)]
    else:
        chosen = [m for m in files if not _NOT_DATA.search(m.filename)] or files
    if len(chosen) != 1:
        fault = f"no single file {quote(wanted)}" if wanted else "several files"
        raise ReadError(
            f"The zip archive holds {fault}. Name one as `member`: "
            f"{quote_all(member.filename for member in chosen or files)}."
        )
    context.check_bytes(chosen[0].file_size, "Decompressed, the file")
    context.record(compression="zip", member=chosen[0].filename)
    return chosen[0]


def _recognise(data: bytes, context: ReadContext) -> tuple[bytes, str]:
    for module, signature in _SIGNATURES.items():
        if re.match(signature, data):
            return data, module
    for kind, signature, conversion in _CONVERTED:
        if re.match(signature, data):
            raise ReadError(f"The file is {kind}. Convert it to CSV {conversion}")
    for kind, signature in _UNREAD.items():
        if re.match(signature, data, re.DOTALL):
            raise ReadError(f"The file is {kind}. Send it as {FORMATS}.")
    text = to_utf8(data, context)
    if not text or text.isspace():
        raise ReadError(f"The file is empty. Send the data as {FORMATS}.")
    if b"\x00" in text:
        line = text.count(b"\n", 0, text.index(b"\x00")) + 1
        raise ReadError(
            f"The file is not text (line {line:,} holds a NUL byte), nor in a known binary format. "
            f"Send it as {FORMATS}, or name its `encoding`."
        )
    if _TSF.match(text[:_CHUNK]) and re.search(rb"(?m)^@data\s*\n[^\n]*:", text[:_CHUNK]):
        return text, "tsf"
    return text, "json" if _JSON.match(text) else "delimited"
