"""Workbooks: xlsx, xls and ods."""

import zipfile
import zlib

from fractile.errors import Ambiguous, InputError, file_error
from fractile.io.formats.archive import ZIP, WatchedBytes, zipped_workbook
from fractile.io.formats.file import File
from fractile.io.formats.grid import Grid, grid_of_columns
from fractile.io.formats.isolated import Parser
from fractile.messages import names, quoted

_COMPOUND = b"\xd0\xcf\x11\xe0"
_PARSER = Parser(
    "workbook",
    "workbook",
    256 * 2**20,
    "workbook_too_large",
    "It may be cut short, locked by a password, or an xls file in a form that some exporting "
    "programs write. Open it in a spreadsheet program, and save it as xlsx or CSV.",
    "spans too many cells (look for a stray one far from the table)",
)


def read(file: File) -> Grid | None:
    options, reading = file.options, file.reading
    if file.data.startswith(_COMPOUND):
        format = "xls"
    elif file.data.startswith(ZIP) and (zipped := zipped_workbook(file.data)):
        format = zipped
        _check_parts(file)
    else:
        return None
    reply = _PARSER.run(file, sheet=options.sheet)
    if "columns" not in reply:
        raise _no_sheet(reply["choices"], options.sheet)
    reading.meta["sheet"] = reply["sheet"]
    if reply["passed_over"]:
        chosen, others = quoted(reply["sheet"]), names(reply["passed_over"])
        sentence = f"Sheet {chosen} is read. {others}: hidden, or with hardly any numbers."
        reading.advise("sheet_chosen", sentence, "Set `sheet` to read another.", "sheet")
    return grid_of_columns(format, reply["columns"], file.limits, reply["first_row"] + 1)


def _check_parts(file: File) -> None:
    try:
        with zipfile.ZipFile(WatchedBytes(file.data)) as archive:
            size = sum(member.file_size for member in archive.infolist())
            # Reading stops at the declared size, so a false one fails its checksum.
            damaged = size <= file.limits.max_unpacked_bytes and archive.testzip()
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError) as error:
        raise _PARSER.damaged(str(error)) from None
    if size > file.limits.max_unpacked_bytes:
        raise _PARSER.too_large(f"unpacks to {size:,} bytes", file.limits)
    if damaged:
        raise _PARSER.damaged(f"{damaged} fails its checksum")


def _no_sheet(choices: list[str], wanted: str | None) -> InputError:
    if wanted is not None:
        message = f"There is no sheet {quoted(wanted)}. Set `sheet` to one of {names(choices)}."
        return Ambiguous("unknown_sheet", message, "sheet", choices)
    if not choices:
        return file_error("no_values", "No sheet of the workbook holds numbers.")
    message = f"Several sheets hold numbers: {names(choices)}. Set `sheet` to one of them."
    return Ambiguous("ambiguous_sheet", message, "sheet", choices)
