"""`?format=html`, and the files that the command writes."""

import json
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from python_calamine import CalamineWorkbook

from fractile import __version__
from fractile_service.charts.text import in_words
from fractile_service.operations.table import OPERATIONS
from fractile_service.outputs import Output
from fractile_service.report.tables import supported
from tests.reference import example
from tests.service import harness
from tests.service.cli.test_run import run
from tests.service.page.records import DAILY, PSF, network
from tests.service.reports import Page

FILES = Path(__file__).parents[2] / "examples" / "files"
PEAKS = FILES / "peaks.rdb"


def report(client, operation, params=None, **sent):
    response = client.post(f"/v1/{operation}", params={"format": "html"} | (params or {}), **sent)
    assert response.headers["content-type"].startswith("text/html"), response.text
    return Page(response.text)


def repeated(page, client, folder):
    harness.tool("curl")
    (command,) = page.inside("pre")
    command = command.replace("http://127.0.0.1:8000", str(client.base_url).rstrip("/"))
    done = subprocess.run(["sh", "-c", command], cwd=folder, capture_output=True, check=True)
    return json.loads(done.stdout)


@pytest.mark.parametrize("operation", OPERATIONS)
def test_every_report_stands_alone_and_its_command_gives_its_answer(client, operation, tmp_path):
    declared = OPERATIONS[operation]
    body = json.dumps(declared.example | Output(declared, "html").further_fields)
    page, answer = (
        report(client, operation, content=body),
        client.post(f"/v1/{operation}", content=body).json(),
    )
    assert not page.tags & {"script", "img", "iframe", "a"}
    assert [value for name, value in page.attributes if name in ("src", "href")] == ["data:,"]
    assert ("svg" in page.tags) == bool(declared.view.chart)
    assert f"Computed by Fractile {__version__}" in page.text
    for warning in answer["warnings"]:
        assert in_words(warning["message"].partition(". ")[0]) in page.text
    assert not re.findall(r"\w_\w|[`{}]|\bSend\b", page.printed)
    (tmp_path / "FILE").write_text(body)
    if "too long to repeat" not in page.text:
        assert repeated(page, client, tmp_path)["rows"] == answer["rows"]


def test_a_files_report_has_the_record_what_is_left_out_and_the_options(client, tmp_path):
    fields = {"method": "bayes", "start_year": "1970", "unit": "it's $(cfs)"}
    sent = {"files": {"file": PEAKS.read_bytes()}, "data": fields}
    page = report(client, "return-levels", **sent)
    answer = client.post("/v1/return-levels", **sent).json()
    assert page.title == "EXAMPLE CREEK (MADE UP) (99999999), 1970–2024"
    assert "historic peak (code 7)" in page.text
    assert "9 values (1961-1969), by the choice of years" in page.text
    assert "Martins" not in page.text
    assert "First year: 1970." in page.text
    assert "The record against time" in page.text
    assert "thresholds" not in page.printed
    (cells,) = (row for row in page.rows if row[:2] == ["100", "0.01"])
    assert cells[2] == f"{float(format(answer['rows'][5]['value'], '.3g')):,.0f}"
    shutil.copy(PEAKS, tmp_path / "FILE")
    assert repeated(page, client, tmp_path)["rows"] == answer["rows"]


@pytest.mark.slow
def test_a_job_gives_the_report_of_the_direct_call(server):
    body = example("return-levels") | {"curve": True}
    path = harness.submit(server.client, "return-levels", body)
    harness.result(server.client, path)
    stored = Page(server.client.get(f"{path}/result?format=html").text)
    assert stored.text == report(server.client, "return-levels", json=body).text


@pytest.mark.parametrize("operation", ["quantiles", "return-levels", "series"])
def test_station_picks_one_series_of_any_operation(client, operation):
    files, path = {"file": (FILES / "stations.csv").read_bytes()}, f"/v1/{operation}"
    rows = client.post(path, files=files).json()["rows"]
    name = rows[-1]["series"]
    station_rows = client.post(path, params={"station": name}, files=files).json()["rows"]
    assert station_rows == [row for row in rows if row["series"] == name] != rows
    assert (
        name
        in Page(
            client.post(path, params={"station": name, "format": "html"}, files=files).text
        ).title
    )
    assert (
        client.post(path, params={"station": "x"}, files=files).json()["code"] == "unknown_station"
    )


@pytest.mark.parametrize(
    ("value", "uncertainty", "shown"),
    [
        (212_487, 90_000, "212,000"),
        (4.68841, 0.4, "4.69"),
        (1013.2571, 0.3, "1,013.26"),
        (0.012345, 0.01, "0.0123"),
    ],
)
def test_a_figure_has_the_digits_that_its_uncertainty_supports(value, uncertainty, shown):
    assert supported(value, uncertainty) == shown


def test_the_command_writes_a_real_workbook_whose_text_stays_text(tmp_path):
    body = json.dumps({"series": {"=1+1": [3, 1, 2]}, "probabilities": [0.5]})
    run("quantiles", "-", "--output", tmp_path / "r.xlsx", input=body)
    book = CalamineWorkbook.from_path(tmp_path / "r.xlsx")
    assert book.sheet_names == ["rows", "warnings", "meta"]
    assert book.get_sheet_by_name("rows").to_python()[1][:3] == ["=1+1", 0.5, 2]


def test_the_command_writes_a_real_pdf_and_a_report(tmp_path):
    for name in ("r.pdf", "r.html"):
        run("bulletin-17c", PEAKS, "--title", "Elk River", "--output", tmp_path / name)
    assert (tmp_path / "r.pdf").read_bytes().startswith(b"%PDF-")
    assert Page((tmp_path / "r.html").read_text()).title == "Elk River"


@pytest.mark.parametrize(
    "arguments",
    [("r.docx",), ("r.xls",), ("r.pdf", "--format", "csv"), ("r.xlsx", "--format", "table")],
)
def test_the_command_refuses_a_file_that_it_cannot_write(tmp_path, arguments):
    name, *more = arguments
    result = run("quantiles", PEAKS, "--output", tmp_path / name, *more)
    assert result.exit_code != 0
    assert "makes no" in result.stderr
    assert not list(tmp_path.iterdir())


def test_the_report_of_a_censored_network_cites_kaplan_and_meier(client):
    lifetimes = list(range(1, 21))
    body = {
        "series": {"a": lifetimes, "b": lifetimes},
        "censoring": {"a": [None, "right"] * 10},
        "confidence": None,
    }
    assert "Kaplan and Meier (1958)" in report(client, "residual-life", json=body).text


def of_file(client, operation, text, params=None, **fields):
    return report(client, operation, params, files={"file": text.encode()}, data=fields)


@pytest.mark.parametrize(
    ("operation", "name", "fields", "opening"),
    [
        ("return-levels", "peaks.rdb", {}, r"The 100-year design level is [\d,]+ cfs, with 95%"),
        ("bulletin-17c", "peaks.rdb", {}, r"The 100-year flood \(AEP 1%\) is [\d,]+ cfs, with 90%"),
        (
            "design-life",
            "peaks.rdb",
            {"life_years": 50},
            "20% chance of being exceeded in 50 years is",
        ),
        ("fits", "peaks.rdb", {}, "distribution follows the record best"),
        ("exceedance", "peaks.rdb", {"at": 5000}, "A value of 5,000 cfs has a return period of"),
        ("flow-duration", "daily.csv", {}, r"95% of the time \(Q95\) is"),
        ("daily-percentiles", "daily.csv", {}, r"On \S+ the value was .* for the date"),
        ("duration-frequency", "rain-maxima.csv", {}, "of the total over 1h is 90.5 mm"),
        ("fitted-quantiles", "pumps.csv", {"probabilities": 0.1}, "The B10 life is"),
        (
            "quantiles",
            "stations.csv",
            {"probabilities": 0.5},
            "Altbach: The 50th percentile is 129 m³/s",
        ),
    ],
)
def test_a_report_opens_with_its_answer_and_names_no_field(
    client, operation, name, fields, opening
):
    page = of_file(client, operation, (FILES / name).read_text(), **fields)
    assert re.search(opening, page.text.partition("Method")[0])
    assert not re.findall(r"\w_\w|[`{}]|\bSend\b", page.printed.replace("peak_va", ""))


def test_author_project_and_notes_stay_text_and_are_for_reports_alone(client):
    cover = {"author": "<b>Me</b>", "project": "Weir & co", "notes": "<!--picture-->\nSecond line"}
    page = of_file(client, "return-levels", PEAKS.read_text(), cover)
    assert "Project: Weir & co Author: <b>Me</b> Notes: <!--picture--> Second line" in page.text
    for params in (cover | {"format": "svg"}, {"format": "html", "notes": "n" * 2001}):
        refused = client.post("/v1/return-levels", params=params, json=example("return-levels"))
        assert refused.json()["code"] == "invalid_parameter"


@pytest.mark.parametrize("operation", ["return-levels", "design-life", "bulletin-17c"])
def test_the_greatest_flood_is_the_greatest_that_was_used(client, operation):
    fields = {"life_years": 50} if operation == "design-life" else {}
    history = {"thresholds": json.dumps([{"start": 1936, "end": 1960, "lower": 12000}])}
    page = of_file(client, operation, PEAKS.read_text(), **fields, **history)
    place = next(index for index, row in enumerate(page.rows) if "Greatest" in row)
    summary = dict(zip(*page.rows[place : place + 2], strict=True))
    assert (summary["Greatest"], summary["Of them historic"]) == ("14,200", "1")
    assert "History: 1936–1960, in which any flood above 12,000 is known." in page.text
    assert "No value of the record is left out." in page.text
    assert "is left out" not in of_file(client, operation, PEAKS.read_text(), **fields).text


def test_a_specifications_regional_skew_is_stated(client):
    page = of_file(client, "bulletin-17c", PEAKS.read_text(), specification=PSF)
    assert "weighted with the regional skew of -0.1 (mean square error 0.1225)" in page.text


def test_stations_that_a_backtest_leaves_out_are_said_to_be(client):
    text = network(6) + "".join(f"Short,{1950 + each},{100 + each}\n" for each in range(9))
    left_out = of_file(client, "backtest", text).text.partition("Left out")[2]
    assert "1 of 7 stations" in left_out


@pytest.mark.slow
def test_a_large_network_has_a_row_for_every_station(client):
    page = of_file(client, "return-levels", network(503, 12), method="l_moments", simulations=200)
    for name in ("S0", "S502"):
        levels, summary = (row for row in page.rows if row[0] == name)
        assert (len(levels), summary[1]) == (9, "1950–1961")
    assert "Over 503 series, the 100-year level runs from" in page.text


def test_a_7q10_is_called_that_but_only_for_flows(client):
    fields = {"extract": True, "tail": "lower", "window_days": 7, "return_periods": [2, 10]}
    page = of_file(client, "return-levels", DAILY, **fields)
    assert "The 7Q10, the 7-day low flow of one year in 10, is" in page.text
    assert [row[0] for row in page.rows[1:3]] == ["7Q2", "7Q10"]
    assert "7Q" not in of_file(client, "return-levels", DAILY, unit="°C", **fields).text


def test_a_report_says_which_values_its_summary_is_of(client):
    page = of_file(client, "duration-frequency", PEAKS.with_name("rain-maxima.csv").read_text())
    assert "here are those of the longest duration." in page.text
    page = of_file(client, "quantiles", PEAKS.with_name("wells.csv").read_text())
    assert any("Greatest exact value" in row for row in page.rows)
