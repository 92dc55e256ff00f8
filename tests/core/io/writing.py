"""Tables written as people save them, and short ways to read them back."""

import csv
import io
import json
import zipfile
from dataclasses import dataclass
from datetime import date

import pytest

from fractile.errors import InputError
from fractile.io.options import ReadLimits, ReadOptions
from fractile.io.reader import read_bytes

MARKS = {"comma": ",", "semicolon": ";", "tab": "\t", "pipe": "|", "space": " "}
DATE_STYLES = (
    *("%Y-%m-%d", "%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%b-%Y", "%d %B %Y"),
    *("%b %d, %Y", "%Y%m%d", "%Y-%m-%d 00:00:00", "%Y-%m-%dT00:00:00Z", "split"),
)


@dataclass(frozen=True)
class Dialect:
    delimiter: str = "comma"
    decimal: str = "."
    thousands: str = ""
    dates: str = "%Y-%m-%d"
    encoding: str = "utf-8"
    line_end: str = "\n"
    header: bool = True
    case: str = "lower"
    title: bool = False
    units: bool = False
    gaps: bool = False
    footer: bool = False
    quote_all: bool = False
    missing: str = "NA"

    def number(self, value):
        if value is None:
            return self.missing
        text = f"{value:,.10f}".rstrip("0").rstrip(".")
        return text.translate({ord(","): self.thousands, ord("."): self.decimal})

    def write(self, rows):
        """`rows` are (station or None, date, value or None)."""
        split, stacked = self.dates == "split", rows[0][0] is not None
        times = ["year", "month", "day"] if split else ["date"]
        names = [getattr(name, self.case)() for name in ["station"] * stacked + times + ["flow"]]
        table = [["Daily flows at Lac Léman, 2 gauges"], []] if self.title else []
        table += [names] if self.header else []
        table += [["-"] * (len(names) - 1) + ["m3/s"]] if self.header and self.units else []
        for index, (station, day, value) in enumerate(rows):
            time = [day.year, day.month, day.day] if split else [day.strftime(self.dates)]
            table.append([station] * stacked + time + [self.number(value)])
            table += [[]] if self.gaps and index % 3 == 1 else []
        table += [[], ["Source: the water office, printed in 2024"]] if self.footer else []
        return self.line_end.join(map(self._line, table)).encode(self.encoding)

    def _line(self, cells):
        if len(cells) < 2 and not self.quote_all:
            return "".join(cells)
        quoting = csv.QUOTE_ALL if self.quote_all else csv.QUOTE_MINIMAL
        text = io.StringIO()
        csv.writer(text, delimiter=MARKS[self.delimiter], quoting=quoting).writerow(cells)
        return text.getvalue().removesuffix("\r\n")


def workbook(format, sheets):
    """A workbook from the rows of each sheet, by a library other than the one that reads it."""
    file = io.BytesIO()
    {"xlsx": _xlsx, "xls": _xls, "ods": _ods}[format](sheets).save(file)
    return file.getvalue()


def _xlsx(sheets):
    import openpyxl

    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book


def _xls(sheets):
    import xlwt

    book, dated = xlwt.Workbook(), xlwt.easyxf(num_format_str="YYYY-MM-DD")
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for down, row in enumerate(rows):
            for across, cell in enumerate(row):
                sheet.write(down, across, cell, *[dated] * isinstance(cell, date))
    return book


def _ods(sheets):
    from odf import opendocument, table, text

    def cell_of(value):
        if isinstance(value, date):
            return table.TableCell(valuetype="date", datevalue=value.isoformat())
        if isinstance(value, int | float):
            return table.TableCell(valuetype="float", value=value)
        cell = table.TableCell(valuetype="string")
        cell.addElement(text.P(text=value or ""))
        return cell

    book = opendocument.OpenDocumentSpreadsheet()
    for name, rows in sheets.items():
        book.spreadsheet.addElement(sheet := table.Table(name=name))
        for row in rows:
            sheet.addElement(line := table.TableRow())
            for value in row or [None]:
                line.addElement(cell_of(value))
    return book


def zipped(members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(file := io.BytesIO(), "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def reading(content, limits=None, **options):
    if isinstance(content, list | dict):
        content = json.dumps(content)
    data = content.encode() if isinstance(content, str) else content
    return read_bytes(data, ReadOptions(**options), limits or ReadLimits())


def refusal(content, limits=None, **options):
    with pytest.raises(InputError) as caught:
        reading(content, limits, **options)
    return caught.value


def values(file):
    return [value for series in file.records for value in series.values.tolist()]


def times(file):
    return [time for series in file.records for time in series.dates.iso()]


def notes(file):
    return [*file.notes, *(note for record in file.records for note in record.notes)]


def codes(file):
    return [note.code for note in notes(file)]


def message(file, code):
    return next(note.message for note in notes(file) if note.code == code)


def lines(text):
    return text.replace(" / ", "\n")


def bounds(file):
    """The lower end, the upper end and the count of every censored row."""
    parts = [each.bounds for each in file.records if each.bounds]
    return [row for b in parts for row in zip(b.lower, b.upper, b.count, strict=True)]
