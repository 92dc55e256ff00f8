"""Lab results and life data through files, reports and stored requests."""

import re
from pathlib import Path

import pytest

from tests.reference import answers
from tests.service.reports import Page

FILES = Path(__file__).parents[3] / "examples" / "files"
WELLS, PUMPS = ((FILES / name).read_text() for name in ("wells.csv", "pumps.csv"))
DATED_PUMPS = "installed,hours,status\n" + "".join(
    f"2020-{1 + day // 28:02}-{1 + day % 28:02},{line.partition(',')[2]}\n"
    for day, line in enumerate(PUMPS.splitlines()[1:])
)
LATE = answers("late_entry")
LATE_FILE = "entry,hours,status\n" + "".join(
    f"{entry},{age},{'running' if side else 'failed'}\n"
    for entry, age, side in zip(LATE["entry"], LATE["values"], LATE["censoring"], strict=True)
)
WEIBULL = {"distribution": "weibull"}


def ask(client, operation, text, query="", **fields):
    return client.post(f"/v1/{operation}{query}", files={"file": text.encode()}, data=fields)


@pytest.mark.parametrize(
    ("text", "operation", "fields"),
    [
        (WELLS, "quantiles", {"standard": '{"Lead": 10}'}),
        (WELLS, "fitted-quantiles", {"standard": '{"Lead": 10}'}),
        (WELLS, "fits", {}),
        (DATED_PUMPS, "fitted-quantiles", {}),
        (DATED_PUMPS, "fits", {}),
        (DATED_PUMPS, "exceedance", WEIBULL | {"at": 3000, "confidence": 0.9}),
        (DATED_PUMPS, "residual-life", WEIBULL | {"ahead": 1000}),
    ],
    ids=lambda each: each if isinstance(each, str) and len(each) < 20 else "",
)
def test_a_report_has_no_word_of_years_or_floods(client, text, operation, fields):
    report = Page(ask(client, operation, text, "?format=html", **fields).raise_for_status().text)
    assert re.findall(r"year|flood|annual|return.period|station", report.text, re.IGNORECASE) == []
    assert "2020" not in report.title


def test_one_standard_is_refused_for_two_units(client):
    assert ask(client, "quantiles", WELLS, standard=10).json()["code"] == "mixed_units"


def test_return_levels_sends_dated_results_to_what_answers_them(client):
    lead = "".join(line for line in WELLS.splitlines(True) if "Nitrate" not in line)
    assert "`fitted-quantiles`" in ask(client, "return-levels", lead).json()["detail"]


def test_a_column_of_entry_is_asked_about_and_then_used(client):
    question = ask(client, "fitted-quantiles", LATE_FILE).json()
    assert (question["code"], question["choices"]) == ("ambiguous_entry", ["entry", "none"])
    answer = ask(client, "fitted-quantiles", LATE_FILE, entry_column="entry").json()
    estimates = {row["parameter"]: row["value"] for row in answer["tables"]["parameters"]}
    assert estimates == pytest.approx({name: LATE["weibull"][name] for name in estimates}, rel=1e-4)
    assert answer["meta"]["unit"] == "hours"


def test_a_wrong_age_of_entry_names_its_line(client):
    problem = ask(client, "quantiles", LATE_FILE + "90,40,failed\n", entry_column="entry").json()
    assert "line 62" in problem["detail"]


def test_the_rows_of_series_keep_the_ages_of_entry(client):
    rows = ask(client, "series", LATE_FILE, entry_column="entry").json()["rows"]
    assert sorted(row["entry"] for row in rows) == sorted(LATE["entry"])


def test_each_series_has_its_own_ages(client):
    series = dict.fromkeys("AB", LATE["values"])
    body = {"series": series, "at": {"A": [100], "B": [200, 300]}} | WEIBULL
    rows = client.post("/v1/exceedance", json=body).json()["rows"]
    assert [(row["series"], row["value"]) for row in rows] == [("A", 100), ("B", 200), ("B", 300)]
