"""The view that a record opens on, each view, the picker and the report."""

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.service.page.driving import (
    FLOODS,
    RECORD,
    charted,
    column,
    download,
    press,
    upload,
    view,
)
from tests.service.page.records import DAILY, PEAKS
from tests.service.reports import Page

NETWORK = "station,year,peak\n" + "".join(
    f"S{station},{1950 + year},{value * (1 + year / 10 * (station < 4)):.2f}\n"
    for station in range(15)
    for year, value in enumerate(np.random.default_rng(station).gumbel(100, 20, 50))
)
LISTED = "".join(f"{value}\n" for value in FLOODS)

pytestmark = pytest.mark.slow


def ask(client, operation, text, **fields):
    return client.post(f"/v1/{operation}", files={"file": text.encode()}, data=fields).json()


def figures(page, heading, table="#table"):
    return [float(cell.replace(",", "")) for cell in column(page, heading, table)]


def assert_shows(page, heading, rows):
    assert figures(page, heading) == pytest.approx([row["value"] for row in rows], rel=5e-3)


@pytest.mark.parametrize(
    ("text", "title"),
    [
        (PEAKS, "Design levels of annual maxima"),
        (RECORD.replace("flow", "min_flow"), "Return levels of annual minima"),
        (DAILY, "Percentiles by day"),
        ("\n".join(DAILY.splitlines()[:400]), "The record"),
        (f"million_revolutions\n{LISTED}", "B-lives"),
        ("x,failed\n" + LISTED.replace("\n", ",1\n") + "50,0\n", "B-lives"),
        (f"lead\n<20\n{LISTED}", "Sample quantiles"),
        (LISTED, "Sample quantiles"),
    ],
    ids=["peaks", "minima", "daily", "short", "lifetimes", "suspensions", "lab", "unknown"],
)
def test_a_record_opens_on_the_view_that_suits_it(page, text, title):
    upload(page, text, "record.txt")
    charted(page, title)


@pytest.mark.parametrize(
    ("text", "label", "title", "heading", "operation", "fields"),
    [
        (PEAKS, "Bulletin 17C", "Bulletin 17C", "Peak flow", "bulletin-17c", {}),
        (PEAKS, "The record", "The record", "Value", "series", {}),
        (DAILY, "Flow duration", "Flow duration", "Flow", "flow-duration", {}),
        (
            DAILY,
            "Low flows",
            "7-day minima",
            "Level",
            "return-levels",
            {
                "extract": "true",
                "tail": "lower",
                "window_days": "7",
                "year_start_month": "4",
                "distribution": "log_pearson3",
                "return_periods": "2,5,10,20,50",
            },
        ),
        (
            DAILY,
            "Depth and duration",
            "duration and frequency",
            "Design level",
            "duration-frequency",
            {"durations": "1d,2d,3d,7d", "statistic": "mean", "return_periods": "2,10,50,100"},
        ),
        (
            DAILY,
            "Peaks over a threshold",
            "Mean excess",
            "Design level",
            "peaks-over-threshold",
            {"events_per_year": "3"},
        ),
    ],
    ids=lambda each: each if isinstance(each, str) and len(each) < 30 else "",
)
def test_a_view_shows_the_services_answer_and_offers_the_report(
    page, server, text, label, title, heading, operation, fields
):
    upload(page, text)
    view(page, label)
    charted(page, title)
    assert_shows(page, heading, ask(server.client, operation, text, **fields)["rows"])
    assert "Computed by Fractile" in Page(download(page, "report").decode()).text


def test_a_day_is_judged(page, server):
    upload(page, DAILY)
    page.get_by_label("Days to judge").fill("2020-03-01")
    press(page, "Compute")
    (status,) = ask(server.client, "daily-percentiles", DAILY, at="2020-03-01")["tables"]["status"]
    expect(page.locator("#verdict")).to_contain_text("On 2020-03-01")
    assert column(page, "Class") == [status["class"].replace("_", " ")]


def test_families_are_compared_on_the_chosen_years_with_their_parameters(page, server):
    upload(page, PEAKS)
    view(page, "Compare distributions")
    page.get_by_text("Years, flags and history").click()
    page.get_by_label("First year").fill("1980")
    press(page, "Compute")
    charted(page, "1980–2024")
    answer = ask(server.client, "fits", PEAKS, start_year="1980")
    misfits = sorted(filter(None, (row["anderson_darling"] for row in answer["rows"])))
    assert [float(c) for c in column(page, "Anderson–Darling")[: len(misfits)]] == pytest.approx(
        misfits, rel=5e-3
    )
    page.get_by_text("Fitted parameters").click()
    parameters = [row["value"] for row in answer["tables"]["parameters"]]
    assert figures(page, "Value", "#parameters") == pytest.approx(parameters, rel=1e-4)


def test_many_stations_get_one_summary_a_picker_and_a_backtest(page, server):
    upload(page, NETWORK)
    charted(page, "S0, 1950–1999")
    rows = ask(server.client, "return-levels", NETWORK)["rows"]
    levels = [row["value"] for row in rows if row["return_period"] == 100]
    assert figures(page, "Design level", "#summary") == pytest.approx(levels, rel=5e-3)
    expect(page.locator("#network-warnings")).to_contain_text("Trend: 4 stations")
    assert page.evaluate("document.body.scrollHeight") < 2500
    page.get_by_label("Show one station").select_option("S14")
    charted(page, "S14, 1950–1999")
    assert_shows(page, "Design level", rows[-8:])
    assert Page(download(page, "report").decode()).title == "S14, 1950–1999"
    assert download(page, "report of all stations").count(b"<figure>") == 15
    view(page, "Backtest")
    charted(page, "15 stations")
    tested = ask(server.client, "backtest", NETWORK)["rows"]
    assert figures(page, "Exceedances") == [row["exceedances"] for row in tested]


def test_an_answer_is_out_of_date_while_its_options_differ(page):
    upload(page, RECORD)
    charted(page, "GEV")
    notice = page.get_by_text("This answer is out of date")
    for family, is_stale in (("log_pearson3", True), ("", False), ("gumbel", True)):
        page.get_by_role("combobox", name="Distribution").select_option(family)
        expect(notice).to_be_visible(visible=is_stale)
    press(page, "Compute")
    charted(page, "Gumbel")
    expect(notice).to_be_hidden()


def test_on_a_phone_the_answer_comes_into_view(page):
    page.set_viewport_size({"width": 360, "height": 640})
    upload(page, PEAKS)
    expect(page.locator("#verdict")).to_be_in_viewport(ratio=1)


def test_the_report_opens_and_prints_in_a_browser(page, visit, tmp_path):
    upload(page, PEAKS)
    charted(page, "Design levels")
    (path := tmp_path / "report.html").write_bytes(download(page, "report"))
    visit.open(tmp_path.as_uri(), f"/{path.name}")
    expect(page.locator("figure svg").last).to_be_visible()
    assert page.pdf().startswith(b"%PDF-")
