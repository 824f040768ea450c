"""Finds a text file's encoding."""

import codecs
import re

from app.reading.context import ReadContext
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
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_KANA = re.compile("[ぁ-ヺ]")
_HANJA, _HANGUL = re.compile("[\u4e00-\u9fff\uf900-\ufaff]"), re.compile("[가-힣]")
_CONTROLS = re.compile(rb"[\x00-\x08\x0e-\x19]")
# Python has codecs that are no encodings of text.
_NOT_ENCODINGS = ("idna", "punycode", "unicode-escape", "raw-unicode-escape", "undefined")


def to_utf8(data: bytes, context: ReadContext) -> bytes:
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
        errors = "surrogateescape" if encoding == "utf-8" else "replace"
        text = _transcode(data, encoding, context, errors)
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


def _transcode(data: bytes, encoding: str, context: ReadContext, errors: str = "strict") -> bytes:
    # In chunks, which keeps memory low and lets other threads run.
    decoder = codecs.getincrementaldecoder(encoding)(errors)
    parts, size, unchanged = [], 0, (encoding, errors) == ("utf-8", "strict")
    for start in range(0, len(data), _CHUNK):
        text = decoder.decode(data[start : start + _CHUNK], start + _CHUNK >= len(data))
        if not unchanged:
            parts.append(_STRAY_BYTE.sub(_as_western, text).encode())
            context.check_bytes(size := size + len(parts[-1]), "As UTF-8, the file")
    return data if unchanged else b"".join(parts)


def _as_western(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode("cp1252", "replace")


def _code_page(data: bytes, context: ReadContext) -> str:
    """The likeliest legacy code page. No file says which it has, so this always warns."""
    if len(_CONTROLS.findall(data[:4096])) > 3:
        raise ReadError(
            "The file is neither text nor in a known binary format. Send it as CSV, TSV, a "
            "workbook, Parquet, Arrow, NetCDF, .npy, .npz, .mat, .tsf or JSON."
        )
    fields = _foreign_fields(data)
    sample = b" ".join(fields)
    as_utf8 = sample.decode(errors="ignore")
    if sum(not letter.isascii() for letter in as_utf8) >= len(sample) - len(as_utf8.encode()):
        context.warn(
            "guessed_encoding",
            "The file is UTF-8 but for some bytes, which were read as cp1252. Check its labels, "
            "and if they are wrong, save it again as UTF-8.",
        )
        return "utf-8"
    words = [w for w in re.findall(rb"[A-Za-z\x80-\xff]+", sample) if not w.isascii()]
    japanese = sample.decode("cp932", "replace")
    if all(_WESTERN.fullmatch(word.decode("cp1252", "replace")) for word in words):
        encoding = "cp1252"
    elif "\ufffd" not in japanese and len(_KANA.findall(japanese)) > 1:
        encoding = "cp932"
    else:
        from charset_normalizer import from_bytes

        best = from_bytes(b" ".join(fields * 3), cp_isolation=_CODE_PAGES, threshold=0.5).best()
        encoding = best.encoding if best else "cp1252"
        if encoding == "cp949" and _is_chinese(sample):
            encoding = "gb18030"
    example = max(fields, key=len).decode(encoding, "replace")
    context.warn(
        "guessed_encoding",
        f"The file is not UTF-8 and was read as {encoding}, which gives text such as "
        f"{quote(example)}. If that is wrong, set `encoding`.",
    )
    return encoding


def _is_chinese(sample: bytes) -> bool:
    """Short GBK text is valid Korean too, but then has Hanja, which Korean tables seldom do."""
    korean = sample.decode("cp949", "replace")
    hanja, hangul = len(_HANJA.findall(korean)), len(_HANGUL.findall(korean))
    return 5 * hanja > hangul and "\ufffd" not in sample.decode("gb2312", "replace")


def _foreign_fields(data: bytes) -> list[bytes]:
    """The distinct fields with bytes beyond ASCII, from the first chunk that has any."""
    chunks = (data[start : start + _CHUNK] for start in range(0, len(data), _CHUNK))
    chunk = next(chunk for chunk in chunks if not chunk.isascii())
    fields = (field for field in re.split(rb'[,;\t\r\n"]', chunk) if not field.isascii())
    return [field[:200] for field in dict.fromkeys(fields)][:200]
