"""Files that are no table, or too large, and damaged files of every kind."""

import contextlib
import io
import random
import tracemalloc
import zipfile

import numpy as np
import orjson
import pytest

from fractile.errors import InputError, TooLarge
from fractile.io.options import ReadLimits
from fractile_service.limits import Limits
from fractile_service.operations.catalog import annual_extremes, series
from fractile_service.operations.uploads import prepare_upload
from tests.core.io import layouts
from tests.core.io.test_dialects import CHANGES, RECORDS, ROWS
from tests.core.io.test_layouts import AUSTRIA, SWEDEN, TWO
from tests.core.io.writing import Dialect, lines, refusal, workbook, zipped

SHEETS = {"Data": [["year", "flow"], [1990, 12], [1991, 15], [1992, 9]]}
SHEET_PART = "xl/worksheets/sheet1.xml"


def with_part(data, part, change):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    return zipped(members | {part: change(members[part])})


@pytest.mark.parametrize(
    ("data", "code", "cause"),
    [
        (b"", "empty_file", "empty"),
        (b"\xef\xbb\xbf \r\n\n", "empty_file", "empty"),
        (b"%PDF-1.7\n1 0 obj\n12\n15\n", "unsupported_file", "PDF"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "unsupported_file", "image"),
        (b"\xff\xd8\xff\xe0\0\x10JFIF", "unsupported_file", "image"),
        (b"<!DOCTYPE html>\n<title>503 Unavailable</title>\n503\n", "unsupported_file", "'503 Un"),
        ("<html><body>\n404\n".encode("utf-16"), "unsupported_file", "HTML"),
        (b'<?xml version="1.0"?>\n<a>\n1\n</a>', "unsupported_file", "XML"),
        (b"7z\xbc\xaf\x27\x1c", "unsupported_file", "packed"),
        (zipped({"flows.pdf": "%PDF-1.4"}), "unsupported_file", "'flows.pdf'"),
        (random.Random(0).randbytes(5000), "unsupported_file", "binary"),
        (b"403 Forbidden", "no_values", "'403 Forbidden'"),
        (b"No sites found matching all criteria", "no_values", "No sites found"),
        (b"I have 3 rivers and 12 gauges.", "no_values", "I have 3"),
        (b"year,flow\n", "no_values", "year,flow"),
        (b"# nothing\n", "no_values", "comments"),
        (b'{"error": "not found", "status": 404}', "no_values", "'error'"),
        (b'[{"a": 1},\n{"a": ', "malformed_file", "line 2"),
        (b"[" * 100_000, "malformed_file", "nested"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "malformed_file", "workbook"),
        ("1\n2".encode("utf-16")[:-1], "invalid_encoding", "utf-16"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_table_is_named(data, code, cause):
    error = refusal(data)
    assert error.code == code
    assert cause in error.message


@pytest.mark.parametrize("name", ["klingon", "zlib", "punycode", "a\0b"])
def test_an_unknown_encoding(name):
    assert refusal("1\n2", encoding=name).code == "invalid_encoding"


def test_a_workbook_that_is_cut_short():
    assert "cut short" in refusal(workbook("xlsx", SHEETS)[:-200]).message


def test_a_workbook_that_unpacks_past_the_limit_is_refused_without_unpacking_it():
    data = with_part(workbook("xlsx", SHEETS), SHEET_PART, lambda xml: xml + b" " * 20_000_000)
    tracemalloc.start()
    error = refusal(data, ReadLimits(max_unpacked_bytes=10_000_000))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (type(error), error.code) == (TooLarge, "workbook_too_large")
    assert peak < 1_000_000


def test_a_workbook_that_understates_its_size():
    data = with_part(workbook("xlsx", SHEETS), SHEET_PART, lambda xml: xml + b" " * 2_000_000)
    size = zipfile.ZipFile(io.BytesIO(data)).getinfo(SHEET_PART).file_size
    false = data.replace(size.to_bytes(4, "little"), (2000).to_bytes(4, "little"))
    assert "checksum" in refusal(false, ReadLimits(max_unpacked_bytes=1_000_000)).message


@pytest.mark.parametrize("column", [b"XFD", b"CA"])
def test_a_stray_cell_in_the_far_corner_does_not_take_the_memory(column):
    far = b'<row r="1048576"><c r="%b1048576"><v>1</v></c></row></sheetData>' % column
    data = workbook("xlsx", SHEETS)
    data = with_part(data, SHEET_PART, lambda xml: xml.replace(b"</sheetData>", far))
    assert refusal(data).code == "workbook_too_large"


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("1.5\n" * 101, "too_many_values"),
        ("\n" * 5000 + "1", "too_many_values"),
        ("a,1\n" * 50 + "," * 20_000, "too_many_values"),
        ("station,q\n" + "A,1\nB,5\nC,3\n" * 2, "too_many_series"),
    ],
    ids=["values", "lines", "cells", "series"],
)
def test_limits(text, code):
    assert refusal(text, ReadLimits(max_values=100, max_series=2)).code == code


PIECES = [
    *(bytes([byte]) for byte in b"\n\n\n,,;\t |\"'.-/:#<[]{}0019e\0\xff"),
    *(b"NA", b"-999", b"1e308", b"-1e308", b"9" * 30, b"Total", b"year", b"date", b"station"),
    *(b"31/12/99", b"0000-00-00", b"24:61", b"\\ud800", b"month", b"doy", b"unit", b"wy"),
    *(b"event", b"count", b"ND", b"limit", b"lower", b"null", b"true", b"Jan", b"1990", b"[]"),
    *(each.encode() for each in ("²", "٣", "\u00a0", "\u2028", "İ", "ſ", "（", "\ufeff")),
]
FIELDS = [
    *(("column", name) for name in ("1", "2", "3", "*", "flow")),
    *((field, name) for field in ("time_column", "series_column") for name in ("1", "2", "none")),
    *(("delimiter", name) for name in ("comma", "space", "none", "tab")),
    *(("decimal", ","), ("day_first", "true"), ("missing", "0"), ("keep_sentinels", "true")),
    *((field, name) for field in ("censoring_column", "count_column") for name in ("2", "3")),
    *(("censored_when", "0"), ("censoring_side", "left"), ("first_row", "3"), ("last_row", "4")),
]


_DAYS = ",".join(map(str, range(1, 32)))
ROLES = [
    *(AUSTRIA, SWEDEN, TWO),
    "time,event,qty / 5,1,2 / 6,0,30 / 9,1,1",
    "date,Result,flag,MDL,Units / 20010101/1200,3,,1,mg/l / 20010102/1200,,ND,1,mg/l",
    "lower,upper,count / ,6,2 / 6,12,5 / 9,9,1 / 12,,30",
    "Year,Peak,,Year,Peak / 1990,12,,1993,7 / 1991,15,,1994,30 / 1992,9,,,",
    "Year,Elk,Year,Fox / 1990,12,1991,7 / 1991,15,1992,30",
    "year,Nov,Dec,Jan,Total / 1990,1,2,3,6 / 1991,4,5,6,15",
    "gauge,1990,1991,1992 / Elk,12,15,9 / Fox,7,,30",
    f"date,{_DAYS} / 2001-01-01,{_DAYS} / 2001-03-01,{_DAYS}",
    "1999.875,5 / 1999.9583,7 / 2000.0417,4 / 2000.125,3",
    "2015,12,31,22,5 / 2015,12,31,23,7 / 2016,1,1,0,4",
    '{"values":[1,2],"censoring":[null,"left"],"intervals":[{"lower":1,"upper":3,"count":2}]}',
]


def damaged(data, generator):
    for _ in range(generator.choice([1, 1, 2, 4, 12])):
        place, rows = generator.randrange(len(data) + 1), data.split(b"\n")
        match generator.randrange(6):
            case 0:
                data = data[:place] + data[place + generator.choice([1, 3, 20, 10_000]) :]
            case 1:
                data = b"\n".join(generator.choices(rows, k=generator.randint(1, 8)))
            case 2:
                data = b"\n".join(line for line in rows if generator.random() < 0.7)
            case 3:
                data = data.replace(data[place : place + 1] or b"x", generator.choice(PIECES))
            case _:
                data = (
                    data[:place] + generator.choice(PIECES) + data[place + generator.randrange(3) :]
                )
    return data


def text_seeds():
    return [
        *(each.encode() if isinstance(each, str) else each for each in layouts.ALL * 5),
        *(Dialect(**change).write(ROWS) for change in CHANGES),
        *[orjson.dumps(RECORDS), b'{"series":{"a":[1,2],"b":[3,4]},"times":[1990,1991]}'] * 5,
        *[b"12\n15,5\n9", b"12 15 9", b"year,1990,1991,1992\nq,1,5,2", b"a,q\nA,1\nA,5\nB,2"] * 5,
        *(lines(each).encode() for each in ROLES * 5),
    ]


def check_values_or_refusal(data, generator):
    """Any exception but `InputError` fails the test. Returns whether values came."""
    fields = generator.sample(FIELDS, generator.choice([0, 0, 1, 2]))
    operation = generator.choice([series, series, annual_extremes]).OPERATION
    with contextlib.suppress(InputError):
        answer = prepare_upload(operation, data, fields, Limits()).run()
        assert np.isfinite([row["value"] for row in answer.rows if not row["problem"]]).all()
        assert orjson.loads(orjson.dumps(answer.as_json())) == answer.as_json()
        return True
    return False


@pytest.mark.slow
def test_damaged_files_give_values_or_a_refusal():
    generator, seeds = random.Random(1), text_seeds()
    books = {format: workbook(format, SHEETS) for format in ("xlsx", "xls", "ods")}
    read = []
    for _ in range(2000):
        match generator.randrange(100):
            case 0:
                data = with_part(books["xlsx"], SHEET_PART, lambda xml: damaged(xml, generator))
            case 1:
                data = with_part(books["ods"], "content.xml", lambda xml: damaged(xml, generator))
            case 2 | 3:
                data = bytearray(generator.choice(list(books.values())))
                for _ in range(4):
                    data[generator.randrange(4, len(data))] = generator.randrange(256)
            case _:
                data = damaged(generator.choice(seeds), generator)
        read.append(check_values_or_refusal(bytes(data), generator))
    assert 0 < sum(read) < len(read)
