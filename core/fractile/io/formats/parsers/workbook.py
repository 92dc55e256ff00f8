"""One sheet of a workbook."""

import io
import re
from datetime import timedelta
from itertools import chain, islice
from typing import Any

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

# A sheet of notes has a number or two; a sheet of data has more.
_TABLE_NUMBERS = 3
_NUMBER = re.compile(r"\s*[-+]?[.,]?\d[\d.,\s]*")


def parse(data: bytes, order: dict[str, Any]) -> dict[str, Any]:
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    wanted, cells = order["sheet"], order["cells"]
    sheets = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    names = [each.name for each in sheets]
    passed_over = []
    if wanted is not None:
        known = {str(place): name for place, name in enumerate(names, 1)}
        known |= {name.strip().casefold(): name for name in names}
        if (name := known.get(wanted.strip().casefold())) is None:
            return {"choices": names}
    elif len(names) == 1:
        name = names[0]
    else:
        counts = {name: _count_numbers(_open(book, name, cells)) for name in names}
        filled = [name for name in names if counts[name]]
        shown = {each.name for each in sheets if each.visible == SheetVisibleEnum.Visible}
        choices = [name for name in filled if name in shown and counts[name] == _TABLE_NUMBERS]
        if len(choices := choices or filled) != 1:
            return {"choices": choices}
        name = choices[0]
        passed_over = [other for other in filled if other != name]
    sheet = _open(book, name, cells)
    top, left = sheet.start or (0, 0)
    columns = [[""] * sheet.height] * left + [
        [_cell(each, order["characters"]) for each in column]
        for column in zip(*sheet.to_python(), strict=True)
    ]
    return {"sheet": name, "first_row": top, "columns": columns, "passed_over": passed_over}


def _cell(cell: Any, characters: int) -> Any:
    """Return a cell as the sheet shows it, where a time of 24:00 is not "1 day"."""
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return cell[:characters] if isinstance(cell, str) else cell


def _open(book: CalamineWorkbook, name: str, cells: int) -> CalamineSheet:
    sheet = book.get_sheet_by_name(name)
    if sheet.height * ((sheet.end or (0, 0))[1] + 1) > cells:
        raise MemoryError
    return sheet


def _count_numbers(sheet: CalamineSheet) -> int:
    """Count the numbers of a sheet, up to as many as make it a table."""
    numbers = filter(_is_number, chain.from_iterable(sheet.to_python()))
    return len(list(islice(numbers, _TABLE_NUMBERS)))


def _is_number(cell: object) -> bool:
    return type(cell) in (int, float) or (isinstance(cell, str) and bool(_NUMBER.fullmatch(cell)))
