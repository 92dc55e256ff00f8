"""A file inside gzip or zip, unpacked no further than the limit."""

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import PurePosixPath

from fractile.errors import Ambiguous, InputError, TooLarge, file_error
from fractile.io.formats.file import File
from fractile.io.formats.text import SEND_A_TABLE
from fractile.io.options import ReadLimits
from fractile.messages import names, quoted
from fractile.simulation import checkpoint

ZIP, _GZIP = b"PK\x03\x04", b"\x1f\x8b"
GZIP_ERRORS = (gzip.BadGzipFile, zlib.error, EOFError)

_MAX_MEMBERS = 200
_CHUNK = 2**20
_BINARY_TABLES = (".xlsx", ".xlsm", ".xls", ".ods", ".parquet", ".nc", ".nc4")
_DOCUMENTS = (".pdf", ".htm", ".html", ".md", ".doc", ".docx", ".rtf", ".png", ".jpg", ".psf")
_ABOUT_THE_DATA = re.compile(r"read_?me|licen[cs]e|meta_?dat|notes?\b|liesmich", re.IGNORECASE)
# Other methods, such as bzip2, unpack a whole block before its size can be seen.
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)


class WatchedBytes(io.BytesIO):
    """Packed bytes whose unpacking can be stopped, however little comes out of them."""

    def read(self, size: int | None = -1, /) -> bytes:
        checkpoint()
        return super().read(size)


def gunzip(data: bytes, check_size: Callable[[int], None]) -> bytes:
    """Unpack gzip. The size is counted first, so that no memory is spent on what is refused."""
    with gzip.open(WatchedBytes(data)) as stream:
        while stream.read(_CHUNK):
            check_size(stream.tell())
        stream.seek(0)
        return stream.read()


def unpacked(file: File) -> File:
    """Return the file that an archive holds, or else the file itself."""
    if file.data.startswith(_GZIP):
        file.reading.meta["archive"] = "gzip"
        with _refusing_damage("gzip"):
            return replace(file, data=gunzip(file.data, partial(_check_size, limits=file.limits)))
    if not file.data.startswith(ZIP) or zipped_workbook(file.data):
        return file
    with _refusing_damage("zip"), zipfile.ZipFile(WatchedBytes(file.data)) as archive:
        member = _member(archive, file)
        _check_size(member.file_size, file.limits)
        file.reading.meta |= {"archive": "zip", "member": member.filename[:200]}
        return replace(file, data=_content(archive, member, member.file_size + 1))


def zipped_workbook(data: bytes) -> str | None:
    """Return "xlsx" or "ods" if the zip file is a workbook."""
    with _refusing_damage("zip or workbook"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        inside = archive.namelist()
    if "content.xml" in inside:
        return "ods"
    return "xlsx" if any(name.startswith("xl/") for name in inside) else None


def _member(archive: zipfile.ZipFile, file: File) -> zipfile.ZipInfo:
    """Return the member that `member` names, or else the only one that holds a table."""
    members = {
        each.filename: each
        for each in archive.infolist()
        if not (each.is_dir() or re.search(r"(^|/)(\.|__MACOSX/)", each.filename))
    }
    if (wanted := file.options.member) in members:
        return members[wanted]
    listed = [] if "[Content_Types].xml" in members else list(members)[:_MAX_MEMBERS]
    tables = [name for name in listed if _may_be_table(archive, members[name])]
    if not tables:
        problem = f"The file is a zip archive of {names(list(members)[:3])}, with no table."
        raise file_error("unsupported_file", f"{problem} {SEND_A_TABLE}")
    if wanted is not None:
        message = f"The archive has no {quoted(wanted)}. Set `member` to one of {names(tables)}."
        raise Ambiguous("unknown_member", message, "member", tables)
    choices = [name for name in tables if not _ABOUT_THE_DATA.search(name)] or tables
    if len(choices) > 1 or len(members) > _MAX_MEMBERS:
        message = f"The archive holds several tables: {names(choices)}. Set `member` to one."
        raise Ambiguous("ambiguous_member", message, "member", choices)
    if others := [name for name in listed if name != choices[0]]:
        sentence = f"{quoted(choices[0])} is read from the archive, and not {names(others)}."
        file.reading.advise("member_chosen", sentence, "Set `member` to read another.", "member")
    return members[choices[0]]


def _may_be_table(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bool:
    suffix = PurePosixPath(member.filename).suffix.lower()
    if suffix in _BINARY_TABLES or suffix in _DOCUMENTS:
        return suffix in _BINARY_TABLES
    is_alone = len(archive.infolist()) == 1
    return is_alone or bool(re.search(rb"\d", _content(archive, member, 2**16)))


def _content(archive: zipfile.ZipFile, member: zipfile.ZipInfo, size: int) -> bytes:
    """Return the start of a member. One that is longer than it declares fails its checksum."""
    if member.compress_type not in _METHODS:
        message = "The zip archive is packed by another method than deflate. Unpack it first."
        raise file_error("unsupported_file", message)
    with archive.open(member) as stream:
        return stream.read(size)


def _check_size(size: int, limits: ReadLimits) -> None:
    if size > limits.max_archived_bytes:
        message = f"The archive unpacks to over {limits.max_archived_bytes:,} bytes, the limit."
        raise TooLarge("file_too_large", f"{message} Send the table in parts.", "file")


@contextmanager
def _refusing_damage(kind: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError) as error:
        raise file_error(
            "malformed_file",
            f"The {kind} file cannot be opened ({quoted(str(error), 120)}). It may be cut short or "
            "locked by a password. Fetch it again, or send the table itself.",
        ) from None
