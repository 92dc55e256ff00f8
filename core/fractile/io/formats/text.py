"""From bytes to lines of text, refusing what is not a table of any kind."""

import codecs
import re

from fractile.errors import InputError
from fractile.io.cells.buffer import Cells
from fractile.io.options import ReadLimits
from fractile.io.reading import Reading
from fractile.messages import quoted

SEND_A_TABLE = "Send a table as CSV, text, JSON, xlsx, xls or ods."

_SIGNATURES = (
    (rb"\s*%PDF-", "a PDF document"),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\x00|MM\x00\*|RIFF....WEBP|BM....\0\0\0\0", "an image"),
    (rb"\x1f\x8b|BZh[1-9]1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd", "a packed archive"),
    (rb"CDF[\x01\x02\x05]|\x89HDF", "a NetCDF or HDF file"),
    (rb"PAR1[\x00-\x1f]", "a Parquet file"),
    (rb"SQLite format 3", "an SQLite database"),
    (rb"\{\\rtf", "a rich-text document"),
)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1255", "cp1256", "cp874"]
_CODE_PAGES += ["cp932", "gb18030", "cp949", "big5", "koi8_r", "cp866", "cp850"]
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_MARKUP = re.compile(r"\s*<(?:[!?]|[a-z][\w:]*(?:>\s*<|\s[^<>]*=)|html|body|h1|pre)", re.IGNORECASE)
_STRAY = re.compile("[\udc80-\udcff]+")
_TITLE = re.compile(r"<title>([^<]{1,200})<", re.IGNORECASE)
# Titles, headers and blank lines, beyond a line for each value.
_SPARE_LINES = 1000


def decode(data: bytes, encoding: str | None, reading: Reading) -> str:
    for signature, kind in _SIGNATURES:
        if re.match(signature, data[:1024], re.DOTALL):
            raise InputError("unsupported_file", f"The file is {kind}. {SEND_A_TABLE}", "file")
    encoding = encoding or _marked_encoding(data)
    if encoding:
        text = _decode_as(data, encoding)
    else:
        _refuse_binary(data[:4096].decode("latin-1"))
        text, encoding = _decode_unmarked(data, reading)
    reading.meta["encoding"] = encoding
    text = text.replace("\ufeff", "").rstrip("\x1a\x00")
    if not text or text.isspace():
        raise InputError("empty_file", f"The file is empty. {SEND_A_TABLE}", "file")
    _refuse_binary(text[:4096])
    _refuse_markup(text[:4096])
    return text


def split_lines(text: str, limits: ReadLimits) -> Cells:
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    most = 2 * limits.max_values + _SPARE_LINES
    if len(text) > most and (count := text.count("\n")) > most:
        raise InputError(
            "too_many_values",
            f"The file has {count:,} lines; send at most {limits.max_values:,} values.",
            "file",
        )
    return Cells.lines_of(text)


def _marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or the zero bytes of UTF-16 without one."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 40:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode_as(data: bytes, encoding: str) -> str:
    try:
        # These are codecs but not encodings of files, and some take quadratic time.
        if re.search("punycode|idna|escape|utf-7", codecs.lookup(encoding).name):
            raise LookupError(encoding)
        return data.decode(encoding)
    except UnicodeError:
        problem = f"The file is not valid {quoted(encoding)}: it is damaged, or in another encoding"
    except (LookupError, ValueError):
        problem = f"{quoted(encoding)} is not a known encoding"
    raise InputError(
        "invalid_encoding", f"{problem}. Set `encoding`, such as utf-8 or cp1252.", "encoding"
    )


def _decode_unmarked(data: bytes, reading: Reading) -> tuple[str, str]:
    try:
        return data.decode(), "utf-8"
    except UnicodeDecodeError:
        encoding = _code_page(data)
    reading.note(
        "encoding_guessed",
        f"The file has bytes that are not UTF-8, and is read as {encoding}. Numbers are not "
        "affected; if names look wrong, set `encoding`.",
    )
    if encoding == "utf-8":
        return _STRAY.sub(_as_western, data.decode(errors="surrogateescape")), encoding
    return data.decode(encoding, "replace"), encoding


def _as_western(stray: re.Match[str]) -> str:
    """Bytes of an older file that were pasted into UTF-8."""
    return stray[0].encode(errors="surrogateescape").decode("cp1252", "replace")


def _code_page(data: bytes) -> str:
    """The likeliest encoding, judged on the words that are not ASCII."""
    start = re.search(rb"[\x80-\xff]", data)
    head = data[max(0, start.start() - 100) if start else 0 :][:200_000]
    words = [word for word in re.split(rb"[\s,;\"]+", head) if not word.isascii()]
    sample = b" ".join(dict.fromkeys(words))[:4000]
    lenient = sample.decode(errors="replace")
    if len(re.findall(r"[^\x00-\x7f\ufffd]", lenient)) >= 2 * lenient.count("\ufffd"):
        return "utf-8"
    # Western text has its accents one or two at a time, which statistics often misjudge.
    if not re.search(rb"[\x80-\xff]{3}", sample):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"


def _refuse_binary(head: str) -> None:
    if len(_CONTROL.findall(head)) > max(2, len(head) / 20):
        raise InputError("unsupported_file", f"The file is binary data. {SEND_A_TABLE}", "file")


def _refuse_markup(head: str) -> None:
    if not _MARKUP.match(head):
        return
    kind = "an XML document, and not WaterML"
    if re.search(r"<(?:!doctype html|html|head|body|table|h1|pre)", head, re.IGNORECASE):
        title = _TITLE.search(head)
        kind = "an HTML page" + (f" titled {quoted(title[1].strip())}" if title else "")
        kind += ", as a failed download often is"
    raise InputError("unsupported_file", f"The file is {kind}. {SEND_A_TABLE}", "file")
