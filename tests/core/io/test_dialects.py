"""One table, saved in every way, gives the same values or asks the question that settles it."""

import json
from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fractile.errors import Ambiguous
from fractile.io.formats import text as text_format
from fractile.io.reading import Reading
from tests.core.io.writing import (
    DATE_STYLES,
    MARKS,
    Dialect,
    codes,
    reading,
    refusal,
    times,
    values,
    workbook,
)

ROWS = [
    (None, date(2001, 3, 25), 1234.5),
    (None, date(2002, 4, 2), 987.25),
    (None, date(2003, 1, 15), None),
    (None, date(2004, 12, 1), 0),
    (None, date(2005, 6, 30), 12000),
]
VALUES = [1234.5, 987.25, 0, 12000]
TIMES = ["2001-03-25", "2002-04-02", "2004-12-01", "2005-06-30"]
ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252")
MISSING = ("", "NA", "n/a", "NaN", "null", "-", "--", ".", "?", "#N/A", "#DIV/0!", "-999", "-9999")

CHANGES = [
    *({"delimiter": name} for name in MARKS),
    *({"delimiter": name, "decimal": ","} for name in MARKS),
    *({"delimiter": name, "header": False} for name in MARKS),
    *({"delimiter": name, "title": True, "footer": True, "units": True} for name in MARKS),
    *({"thousands": mark} for mark in (",", " ", "'", "\u00a0", "\u202f")),
    {"delimiter": "semicolon", "decimal": ",", "thousands": "."},
    *({"dates": style} for style in DATE_STYLES),
    *({"dates": style, "header": False} for style in DATE_STYLES),
    *({"encoding": name, "title": True} for name in (*ENCODINGS, "mac_roman", "cp850")),
    *({"line_end": end} for end in ("\r\n", "\r", "\r\r\n")),
    *({"case": case} for case in ("upper", "title")),
    *({"missing": mark} for mark in MISSING),
    {"gaps": True},
    {"quote_all": True},
]


@pytest.mark.parametrize("change", CHANGES, ids=ascii)
def test_the_same_table_as_text(change):
    file = reading(Dialect(**change).write(ROWS))
    assert (values(file), times(file)) == (VALUES, TIMES)


@pytest.mark.parametrize("format", ["xlsx", "xls", "ods"])
def test_the_same_table_as_a_workbook(format):
    rows = [["Flows"], [], [None, "Date", "Flow"], [None, None, "m3/s"], *map(list, ROWS)]
    file = reading(workbook(format, {"Data": rows}))
    assert (values(file), times(file)) == (VALUES, TIMES)
    assert (file.meta["format"], file.meta["unit"]) == (format, "m3/s")
    assert file.skipped == [(1, "above the table"), (7, "missing value")]


PAIRS = [(day.isoformat(), value) for _, day, value in ROWS]
RECORDS = [{"date": day, "flow": value} for day, value in PAIRS]
DAYS, FLOWS = map(list, zip(*PAIRS, strict=True))


@pytest.mark.parametrize(
    "document",
    [
        RECORDS,
        PAIRS,
        [("date", "flow"), *PAIRS],
        dict(PAIRS),
        {"flow": dict(PAIRS)},
        {"times": DAYS, "values": FLOWS},
        {"times": DAYS, "series": {"Elk": FLOWS}},
        {"rows": RECORDS, "warnings": [{"code": "x"}], "meta": {}},
        {"columns": ["date", "flow"], "index": [0, 1, 2, 3, 4], "data": PAIRS},
        {"features": [{"geometry": None, "properties": each} for each in RECORDS]},
        "\n".join(map(json.dumps, RECORDS)),
        f"```json\n// flows\n{json.dumps(RECORDS)}\n```\n",
    ],
)
def test_the_same_table_as_json(document):
    file = reading(document)
    assert (values(file), times(file), file.meta["format"]) == (VALUES, TIMES, "json")


@pytest.mark.parametrize(
    "text",
    [
        *(mark.join(map(str, VALUES)) for mark in ("\n", " ", ",", ", ", ";", "\t")),
        "1234,5\n987,25\n0\n12000",
        "1 234,5; 987,25; 0; 12 000",
        "Flows:\n1234.5, 987.25, 0, 12000",
        "flow\n1,234.5\n987.25\n0\n12,000\n",
        "1.2345e3\n+987.25\n0.\n1.2E+04",
        "１２３４．５\n987.25\n0\n12000",
        "[1234.5, 987.25, NaN, 0, 12000]",
    ],
)
def test_the_same_values_as_a_bare_list(text):
    assert values(reading(text)) == VALUES


@pytest.mark.parametrize("rows", [2, 1000])
@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("name", ["Abfluss (m³/s)", "débit", "T (°C)", "Zn (µg/l)", "Höhe ü. NN"])
def test_a_western_header(name, encoding, rows):
    file = reading((f"year;{name}" + "\n2001;12,5" * rows).encode(encoding), time_column="none")
    assert (file.meta["column"], values(file)) == (name, [12.5] * rows)
    assert file.meta["encoding"] == encoding.removesuffix("-sig")
    assert codes(file) == (["encoding_guessed"] if encoding == "cp1252" else [])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_unicode_that_is_full_of_symbols_loses_no_value(encoding):
    assert values(reading("−3\n14\n".encode(encoding))) == [-3, 14]


@pytest.mark.parametrize("cell", ["1.5", "1,5 €"])
def test_western_text_is_read_however_garbled_its_numbers_look(cell):
    data = ("débit (m³/s)\n" + f"{cell}\n" * 300).encode("cp1252")
    assert text_format.decode(data, None, Reading()).startswith("débit (m³/s)")


@pytest.mark.parametrize(
    ("encoding", "name"), [("cp1251", "Верхняя Волга у города"), ("cp932", "利根川の観測所")]
)
def test_russian_and_japanese_names_are_read(encoding, name):
    file = reading(f"station,flow\n{name},1\n{name},5\nB,2\nB,8\n".encode(encoding))
    assert (file.records[0].name, codes(file)) == (name, ["encoding_guessed"])


def test_utf_16_with_no_byte_order_mark_is_asked_for():
    data = "station,flow\nElk,1\nElk,5\nB,2\nB,8\n".encode("utf-16-le")
    assert "`encoding`" in refusal(data).message
    assert reading(data, encoding="utf-16-le").records[0].name == "Elk"


def test_a_stray_byte_does_not_split_a_station():
    data = "site,q\nKöln-Süd,1\n".encode() + b"K\xf6ln" + "-Süd,5\nBonn,2\n".encode()
    assert refusal(data).code == "invalid_encoding"


def test_short_rows_and_quoted_line_breaks_shift_no_cell():
    file = reading('year,"peak\nflow",remark\n1990,12\n1991,NA,"a,\tb"\n1992,9,"c ""d"""\n1993,7')
    assert (file.meta["column"], values(file)) == ("peak flow", [12, 9, 7])
    assert file.skipped == [(4, "missing value")]


@st.composite
def dialects(draw):
    decimal = draw(st.sampled_from(".,"))
    delimiter = draw(st.sampled_from(list(MARKS)))
    return Dialect(
        delimiter,
        decimal,
        draw(st.sampled_from(["", "", {".": ",", ",": "."}[decimal], "\u00a0", " ", "'"])),
        draw(st.sampled_from(DATE_STYLES)),
        draw(st.sampled_from(ENCODINGS)),
        draw(st.sampled_from(["\n", "\r\n", "\r"])),
        draw(st.booleans()),
        draw(st.sampled_from(["lower", "upper", "title"])),
        *(draw(st.booleans()) for _ in range(5)),
        draw(st.sampled_from(MISSING[delimiter == "space" :])),
    )


@st.composite
def tables(draw):
    scale = 10 ** draw(st.integers(0, 4))
    numbers = st.integers(0, 10 ** draw(st.integers(1, 7))).map(lambda whole: whole / scale)
    days = draw(
        st.lists(
            st.dates(date(1850, 1, 1), date(2024, 12, 31)), min_size=4, max_size=12, unique=True
        )
    )
    rows = []
    for station in draw(st.sampled_from([[None], ["Elk", "Big Sioux"], ["A1", "Mühlau", "B2"]])):
        station_rows = [(station, day, draw(numbers)) for day in sorted(days)]
        if draw(st.booleans()):
            gap = draw(st.integers(0, len(station_rows) - 1))
            station_rows[gap] = (*station_rows[gap][:2], None)
        rows += station_rows
    return rows


def check_round_trip(rows, dialect):
    data = dialect.write(rows)
    answers = {
        "decimal": "point" if dialect.decimal == "." else "comma",
        "day_first": dialect.dates.startswith("%d"),
        "delimiter": dialect.delimiter,
    }
    options = {}
    while True:
        try:
            file = reading(data, **options)
        except Ambiguous as question:
            if question.field == "column" and not dialect.header:
                return
            if question.code == "suspect_values":  # A random number can be 9999.
                assert "keep_sentinels" not in options
                options["keep_sentinels"] = True
                continue
            options[question.field] = answers.pop(question.field)
            continue
        if "decimal_assumed" not in codes(file) or "decimal" in options:
            break
        options["decimal"] = answers.pop("decimal")
    present = [row for row in rows if row[2] is not None]
    assert values(file) == [value for _, _, value in present]
    assert times(file) == [day.isoformat() for _, day, _ in present]
    assert [each.name for each in file.records] == list(dict.fromkeys(row[0] for row in rows))
    gaps = [reason for _, reason in file.skipped if "missing value" in reason]
    assert len(gaps) == len(rows) - len(present)


@pytest.mark.slow
@settings(max_examples=300)
@given(tables(), dialects())
def test_random_tables_in_random_dialects(rows, dialect):
    check_round_trip(rows, dialect)
