"""Workbooks: xlsx, xls and ods.

A few bytes can describe a sheet of billions of cells, and the parser ends its process when it
cannot allocate them. So it runs in a process of its own, with a bound on memory and time.
"""

import io
import subprocess
import sys
import zipfile
import zlib
from pathlib import Path
from typing import Any

import orjson

from fractile.errors import Ambiguous, InputError, TooLarge, file_error
from fractile.io.formats.file import File
from fractile.io.formats.grid import Grid, grid_of, most_cells
from fractile.io.formats.text import SEND_A_TABLE
from fractile.io.options import ReadLimits
from fractile.messages import names, quoted

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_PARSER = Path(__file__).with_name("workbook_process.py")
_MAX_SECONDS = 120
_BASE_MEMORY = 256 * 2**20
_MEMORY_A_BYTE = 6


def read(file: File) -> Grid | None:
    if not file.data.startswith((_ZIP, _COMPOUND)):
        return None
    data, options, limits, reading = file.data, file.options, file.limits, file.reading
    format = _zipped_format(data, limits) if data.startswith(_ZIP) else "xls"
    reply = _parse(data, options.sheet, limits)
    if "rows" not in reply:
        raise _no_sheet(reply["choices"], options.sheet)
    reading.meta["sheet"] = reply["sheet"]
    if reply["passed_over"]:
        chosen, others = quoted(reply["sheet"]), names(reply["passed_over"])
        sentence = f"Sheet {chosen} is read. {others}: hidden, or with hardly any numbers."
        reading.advise("sheet_chosen", sentence, "Set `sheet` to read another.", "sheet")
    first = reply["first_row"] + 1
    return grid_of(format, range(first, first + len(reply["rows"])), reply["rows"], limits)


def _zipped_format(data: bytes, limits: ReadLimits) -> str:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = archive.infolist()
            if (size := sum(member.file_size for member in members)) > limits.max_unpacked_bytes:
                raise _too_large(f"unpacks to {size:,} bytes", limits)
            inside = [member.filename for member in members]
            if not any(name.startswith("xl/") or name == "content.xml" for name in inside):
                problem = f"The file is a zip archive of {names(inside[:3])}, and not a workbook."
                raise file_error("unsupported_file", f"{problem} {SEND_A_TABLE}")
            # Reading stops at the declared size, so a false one fails its checksum.
            damaged = archive.testzip()
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError) as error:
        raise _damaged(str(error)) from None
    if damaged:
        raise _damaged(f"{damaged} fails its checksum")
    return "ods" if "content.xml" in inside else "xlsx"


def _parse(data: bytes, sheet: str | None, limits: ReadLimits) -> dict[str, Any]:
    memory = _BASE_MEMORY + _MEMORY_A_BYTE * limits.max_unpacked_bytes
    order = orjson.dumps({"sheet": sheet, "memory": memory, "cells": most_cells(limits)})
    command, request = [sys.executable, "-P", str(_PARSER)], order + b"\n" + data
    try:
        done = subprocess.run(command, input=request, capture_output=True, timeout=_MAX_SECONDS)
    except subprocess.TimeoutExpired:
        raise _too_large(f"takes over {_MAX_SECONDS} s to open", limits) from None
    if done.returncode and b"memory" not in done.stderr.lower():
        raise _damaged("its parser stopped")
    reply: dict[str, Any] = {"too_large": True} if done.returncode else orjson.loads(done.stdout)
    if "too_large" in reply:
        raise _too_large("spans too many cells (look for a stray one far from the table)", limits)
    if "error" in reply:
        raise _damaged(reply["error"])
    return reply


def _no_sheet(choices: list[str], wanted: str | None) -> InputError:
    if wanted is not None:
        message = f"There is no sheet {quoted(wanted)}. Set `sheet` to one of {names(choices)}."
        return Ambiguous("unknown_sheet", message, "sheet", choices)
    if not choices:
        return file_error("no_values", "No sheet of the workbook holds numbers.")
    message = f"Several sheets hold numbers: {names(choices)}. Set `sheet` to one of them."
    return Ambiguous("ambiguous_sheet", message, "sheet", choices)


def _too_large(what: str, limits: ReadLimits) -> TooLarge:
    return TooLarge(
        "workbook_too_large",
        f"The workbook {what}. The limit is {limits.max_unpacked_bytes:,} bytes unpacked and "
        f"{most_cells(limits):,} cells; save the table alone, as CSV.",
        "file",
    )


def _damaged(cause: str) -> InputError:
    return file_error(
        "malformed_file",
        f"The file cannot be opened as a workbook ({quoted(cause, 120)}). It may be cut short, "
        "locked by a password or another kind of document. Save it again, or as CSV.",
    )
