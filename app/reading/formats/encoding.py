"""Finds a text file's encoding."""

import codecs
import re

from app.reading.context import Context
from app.series import ReadError
from app.series.errors import quote

_CHUNK = 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = [
    *(f"cp{page}" for page in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 932, 949, 950)),
    *("gb18030", "mac_roman", "cp850"),
]
# Signs and letters that Western text has, and that other code pages seldom turn into.
_WESTERN = re.compile(r"(?:[A-Za-z]|[À-ÿŒœŠšŽž]{1,2}(?![À-ÿ])|[€£©®°±µ§–—‘’“”„…«»·\xa0ºª]|[²³]$)+")
_CONTROLS = re.compile(rb"[\x00-\x08\x0e-\x19]")
# Python has codecs that are no encodings of text.
_NOT_ENCODINGS = ("idna", "punycode", "unicode-escape", "raw-unicode-escape", "undefined")


def to_utf8(data: bytes, context: Context) -> bytes:
    """The text as UTF-8, without a byte-order mark or the padding of old editors at its end."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    encoding = marked or _named(context.options.encoding) or _unmarked_utf16(data)
    try:
        text = _transcode(data, encoding or "utf-8", context)
    except UnicodeError as error:
        if encoding:
            raise ReadError(
                f"The file is not valid {encoding} throughout. Save it again as UTF-8, or name "
                "its true `encoding`."
            ) from error
        encoding = _code_page(data, context)
        text = _transcode(data, encoding, context, errors="replace")
    context.record(encoding=encoding or "utf-8")
    while text.startswith(codecs.BOM_UTF8):
        text = text.removeprefix(codecs.BOM_UTF8)
    return text.rstrip(b"\x00\x1a")


def _named(name: str | None) -> str | None:
    if name is None:
        return None
    try:
        "a".encode(name)
        if (encoding := codecs.lookup(name).name) not in _NOT_ENCODINGS:
            return encoding
    except (LookupError, ValueError):
        pass
    raise ReadError(f"`encoding` cannot be {quote(name)}. Give one such as utf-8 or cp1252.")


def _unmarked_utf16(data: bytes) -> str | None:
    """Digits and delimiters leave every other byte of UTF-16 zero."""
    head = data[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 40:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _transcode(data: bytes, encoding: str, context: Context, errors: str = "strict") -> bytes:
    # In chunks, which keeps memory low and lets other threads run.
    decoder = codecs.getincrementaldecoder(encoding)(errors)
    parts, size = [], 0
    for start in range(0, len(data), _CHUNK):
        text = decoder.decode(data[start : start + _CHUNK], start + _CHUNK >= len(data))
        if encoding != "utf-8":
            parts.append(text.encode())
            context.check_bytes(size := size + len(parts[-1]), "As UTF-8, the file")
    return data if encoding == "utf-8" else b"".join(parts)


def _code_page(data: bytes, context: Context) -> str:
    """The likeliest legacy code page. No file says which it has, so this always warns."""
    from charset_normalizer import from_bytes

    if len(_CONTROLS.findall(data[:4096])) > 3:
        raise ReadError(
            "The file is neither text nor in a known binary format. Send it as CSV, TSV, xlsx, "
            "Parquet, NetCDF, .npy, .npz, .mat or JSON."
        )
    words = _foreign_words(data)
    western = [_WESTERN.fullmatch(word.decode("cp1252", "replace")) for word in words]
    encoding = "cp1252"
    if not all(western):
        best = from_bytes(b" ".join(words * 3), cp_isolation=_CODE_PAGES, threshold=0.5).best()
        encoding = best.encoding if best else encoding
    example = max(words, key=len).decode(encoding, "replace")
    context.warn(
        "guessed_encoding",
        f"The file is not UTF-8 and was read as {encoding}, which gives text such as "
        f"{quote(example)}. If that is wrong, set `encoding`.",
    )
    return encoding


def _foreign_words(data: bytes) -> list[bytes]:
    """The distinct words with bytes beyond ASCII, from the first chunk that has any."""
    chunks = (data[start : start + _CHUNK] for start in range(0, len(data), _CHUNK))
    chunk = next(chunk for chunk in chunks if not chunk.isascii())
    words = (word for word in re.findall(rb"[A-Za-z\x80-\xff]+", chunk) if not word.isascii())
    return [word[:100] for word in dict.fromkeys(words)][:200]
