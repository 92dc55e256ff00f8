"""`?format=html`, and the files that the command writes."""

import json
import shutil
import subprocess
from pathlib import Path

import pytest
from python_calamine import CalamineWorkbook

from fractile import __version__
from fractile_service.operations.table import OPERATIONS
from fractile_service.outputs import Output
from fractile_service.report.tables import supported
from tests.reference import example
from tests.service import harness
from tests.service.cli.test_run import run
from tests.service.reports import Page

FILES = Path(__file__).parents[2] / "examples" / "files"
PEAKS = FILES / "peaks.rdb"


def report(client, operation, **sent):
    response = client.post(f"/v1/{operation}", params={"format": "html"}, **sent)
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
        assert warning["message"].replace("`", "") in page.text
    (tmp_path / "FILE").write_text(body)
    if "too long to repeat" not in page.text:
        assert repeated(page, client, tmp_path)["rows"] == answer["rows"]


def test_a_files_report_has_the_record_what_is_left_out_and_the_options(client, tmp_path):
    fields = {"method": "bayes", "start_year": "1970", "unit": "it's $(cfs)"}
    sent = {"files": {"file": PEAKS.read_bytes()}, "data": fields}
    page = report(client, "return-levels", **sent)
    answer = client.post("/v1/return-levels", **sent).json()
    assert page.title == "Return levels of annual maxima: 99999999, 1970–2024"
    assert "historic peak (code 7)" in page.text
    assert "9 values, by the choice of years" in page.text
    assert "Martins and Stedinger (2000)" in page.text
    assert {"start_year", "seed", "shape_prior"} <= set(page.inside("code"))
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
