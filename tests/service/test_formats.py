import csv
import io
import json

import pytest

from fractile.errors import InputError
from fractile_service.answer import Answer
from fractile_service.formats import to_csv, to_json
from fractile_service.operations.table import OPERATIONS

QUANTILES = OPERATIONS["quantiles"]


def cells(answer, table=None):
    return list(csv.reader(io.StringIO(to_csv(QUANTILES, answer, table).decode(), newline="")))


@pytest.mark.parametrize("text", ["=1+1", "+1", "-A1", "@SUM(A1)", "\t=1", "\rx", " =1", "＝1"])
def test_text_that_a_spreadsheet_would_run_is_marked_as_text(text):
    assert cells(Answer([{"series": text, "value": -1.5}]))[1] == [f"'{text}", "-1.5", ""]


def test_csv_keeps_every_digit_and_any_other_text():
    row = {"a": 0.1 + 0.2, "b": None, "c": True, "d": 'Rhône, "upper"\n=2', "e": 1e-300}
    assert cells(Answer([row])) == [
        [*row, "warnings"],
        ["0.30000000000000004", "", "true", 'Rhône, "upper"\n=2', "1e-300", ""],
    ]


def test_an_empty_table_still_has_its_header():
    assert cells(Answer()) == [[*QUANTILES.row.model_fields, "warnings"]]
    assert cells(Answer(tables={"skipped": []}), "skipped") == [["line", "reason"]]


def test_an_unknown_table_is_refused_with_the_known_ones():
    with pytest.raises(InputError, match=r"Did you mean `bins`.*rows, bins"):
        cells(Answer(tables={"bins": []}), "bin")


@pytest.mark.parametrize("count", [0, 499, 1000, 1001, 40_000])
def test_json_is_the_envelope_at_any_length(count):
    answer = Answer([{"i": i} for i in range(count)], {"t": [{"x": None}]}, {"seed": 0})
    answer.tables |= {"long": answer.rows, "empty": []}
    assert json.loads(to_json(answer)) == answer.as_json()
