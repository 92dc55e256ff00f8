"""Splits a multipart form into its file and its fields, in memory."""

import asyncio
from collections.abc import AsyncGenerator
from contextlib import suppress

from starlette.datastructures import Headers, UploadFile
from starlette.formparsers import MultiPartException, MultiPartParser

from fractile.errors import InputError
from fractile_service.http.problems import Problem

_MAX_PARTS = 2_000
_MAX_FIELD_BYTES = 2**20
_PIECE_BYTES = 2**20


class _Parser(MultiPartParser):
    """Starlette's parser, which alone would take a form that is cut short for a whole one."""

    spool_max_size = 0  # Nothing goes to disk, where it would escape the bound on arriving bodies.
    is_whole = False

    def on_part_begin(self) -> None:
        if len(self.items) >= _MAX_PARTS:
            raise InputError("too_many_fields", f"A form has at most {_MAX_PARTS:,} fields.")
        super().on_part_begin()

    def on_header_end(self) -> None:
        """Give every part a file name. Without one, a workbook would be decoded as text."""
        file_name = b'; filename="part"'
        self.on_header_value(file_name, 0, len(file_name))
        super().on_header_end()

    def on_end(self) -> None:
        self.is_whole = True


def parse(headers: Headers, body: bytes) -> tuple[bytes, list[tuple[str, str]]]:
    """Return the part named `file` as bytes, and the others as text. Call this in a thread."""

    async def pieces() -> AsyncGenerator[bytes, None]:
        for start in range(0, len(body), _PIECE_BYTES):
            yield body[start : start + _PIECE_BYTES]

    parser = _Parser(headers, pieces(), max_files=_MAX_PARTS)
    with suppress(MultiPartException):
        asyncio.run(parser.parse())
    if not parser.is_whole:
        advice = "Let the client write the Content-Type header, which must name the boundary."
        detail = f"The multipart form is malformed or cut short. {advice}"
        raise Problem(400, "invalid_form", detail)
    parts = [(name, e.file.read()) for name, e in parser.items if isinstance(e, UploadFile)]
    files = [data for name, data in parts if name == "file"]
    if len(files) != 1:
        code = "too_many_files" if files else "missing_file"
        raise InputError(code, "Send one `file`, as in `curl -F file=@peaks.csv`.", "file")
    fields = [(name, data) for name, data in parts if name != "file"]
    if sum(len(data) for _, data in fields) > _MAX_FIELD_BYTES:
        raise InputError("too_many_fields", "The fields beside `file` may hold 1 MiB in all.")
    return files[0], [(name, data.decode(errors="replace")) for name, data in fields]
