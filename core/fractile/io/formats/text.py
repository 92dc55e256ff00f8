"""From bytes to lines of text, refusing what is not a table of any kind."""

import codecs
import math
import re

from charset_normalizer import from_bytes

from fractile.errors import InputError, file_error
from fractile.io.cells.buffer import Cells
from fractile.io.options import ReadLimits
from fractile.io.reading import Reading
from fractile.messages import quoted

SEND_A_TABLE = "Send a table as CSV, text, JSON, a workbook, Parquet or NetCDF."

_SIGNATURES = (
    (rb"\s*%PDF-", "a PDF document"),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\x00|MM\x00\*|RIFF....WEBP|BM....\0\0\0\0", "an image"),
    (rb"\x1f\x8b|PK\x03\x04", "an archive inside an archive"),
    (
        rb"BZh[1-9]1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd",
        "packed, but not by gzip or zip",
    ),
    (rb".{257}ustar", "a tar archive"),
    (rb"\[IDT;\*DIF\*", "in the DIA format of Rijkswaterstaat, whose values are packed in lines"),
    (rb"ZDSS", "an HEC-DSS database"),
    (rb"GRIB..[\x00-\xff][\x01\x02]", "a GRIB file"),
    (rb"SQLite format 3", "an SQLite database"),
    (rb"\{\\rtf", "a rich-text document"),
)
# What is added to charset_normalizer's measure of how garbled each reading looks. Valid Unicode is
# always taken, and Western text wins a near tie: "m³/s" looks as good in Russian or Japanese.
_HANDICAPS = dict.fromkeys(("utf_8", "utf_16", "utf_32"), -math.inf)
_HANDICAPS |= {"cp1252": 0.0, "cp1251": 0.1, "cp932": 0.1}
_GARBLED = 0.3
_SET_ENCODING = "Set `encoding`, such as utf-8, utf-16-le, cp1252 or cp1251."
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_MARKUP = re.compile(r"\s*<(?:[!?]|[a-z][\w:]*(?:>\s*<|\s[^<>]*=)|html|body|h1|pre)", re.IGNORECASE)
_ELEMENT = re.compile(r"<([a-z][\w:.-]*)", re.IGNORECASE)
_HTML = re.compile("html|head|body|title|meta|script|table|h[1-6]|pre|div|p|br?", re.IGNORECASE)
_TITLE = re.compile(r"<title>([^<]{1,200})<", re.IGNORECASE)
# Titles, headers and blank lines, beyond a line for each value.
_SPARE_LINES = 1000


def decode(data: bytes, encoding: str | None, reading: Reading) -> str:
    """Return the text of a file, or refuse one that is empty, binary or a web page."""
    for signature, kind in _SIGNATURES:
        if re.match(signature, data[:1024], re.DOTALL):
            raise file_error("unsupported_file", f"The file is {kind}. {SEND_A_TABLE}")
    reading.meta["encoding"] = encoding = encoding or _detect_encoding(data, reading)
    text = _decode_as(data, encoding).replace("\ufeff", "").rstrip("\x1a\x00")
    if not text or text.isspace():
        raise file_error("empty_file", f"The file is empty. {SEND_A_TABLE}")
    _refuse_binary(text[:4096])
    if _MARKUP.match(head := text[:4096]):
        raise file_error("unsupported_file", f"The file is {_kind_of_markup(head)}. {SEND_A_TABLE}")
    return text


def _kind_of_markup(head: str) -> str:
    root = _ELEMENT.search(head)
    if root and not _HTML.fullmatch(root[1]):
        return f"an XML document of {quoted(root[1])}, and the only XML that is read is WaterML"
    title = _TITLE.search(head)
    titled = f" titled {quoted(title[1].strip())}" if title else ""
    return f"an HTML page{titled}, as a failed download often is"


def split_lines(text: str, limits: ReadLimits) -> Cells:
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    most = 2 * limits.max_values + _SPARE_LINES
    if (count := text.count("\n")) > most:
        message = f"The file has {count:,} lines; send at most {limits.max_values:,} values."
        raise file_error("too_many_values", message)
    return Cells.lines_of(text)


def _detect_encoding(data: bytes, reading: Reading) -> str:
    """Return the encoding that fits the bytes best, or ask for `encoding`."""
    matches = from_bytes(data, cp_isolation=list(_HANDICAPS), threshold=math.inf)
    chaos = {name: each.chaos for each in matches for name in each.could_be_from_charset}
    encoding = min(
        chaos, key=lambda name: min(chaos[name], _GARBLED) + _HANDICAPS[name], default=""
    )
    if not encoding or (encoding.startswith("cp") and _is_damaged_unicode(data)):
        _refuse_binary(data[:4096].replace(b"\0", b"").decode("latin-1"))
        message = "The file's encoding cannot be told. If it mixes two, save it again in one."
        raise InputError("invalid_encoding", f"{message} {_SET_ENCODING}", "encoding")
    if encoding.startswith("cp"):
        sentence = f"The file has bytes that are not UTF-8, and is read as {encoding}."
        advice = "Numbers are not affected; if names look wrong, set `encoding`."
        reading.advise("encoding_guessed", sentence, advice, "encoding")
    return codecs.lookup(encoding).name


def _is_damaged_unicode(data: bytes) -> bool:
    """Whether it has a byte-order mark, or most of its bytes beyond ASCII are valid UTF-8.

    In a file pasted together from two encodings, one station would have two names.
    """
    valid = data.decode(errors="ignore")
    invalid = len(data) - len(valid.encode())
    beyond_ascii = len(valid.encode()) - len(valid.encode("ascii", "ignore"))
    return data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) or beyond_ascii >= invalid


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
    raise InputError("invalid_encoding", f"{problem}. {_SET_ENCODING}", "encoding")


def _refuse_binary(head: str) -> None:
    if len(_CONTROL.findall(head)) > max(2, len(head) / 20):
        message = f"The file is binary data. {SEND_A_TABLE} If it is UTF-16, set `encoding`."
        raise file_error("unsupported_file", message)
