"""The page, driven as a person would."""

import csv
import io
import re

import numpy as np
import pytest
from playwright.sync_api import expect

from fractile_service.limits import Limits
from fractile_service.operations.table import OPERATIONS
from fractile_service.operations.work import prepare
from tests.core.io.writing import zipped
from tests.service import harness
from tests.service.hostile import HOSTILE_NAMES
from tests.service.page.driving import (
    FLOODS,
    RECORD,
    charted,
    choose_simulation,
    column,
    download,
    drop,
    press,
    run_curl,
    upload,
    view,
)

pytestmark = pytest.mark.slow


def test_an_upload_gives_what_was_read_a_chart_a_table_and_downloads(visit, page, server, tmp_path):
    visit.refusals.append(422)
    text, name = RECORD + "1998,ice jam\n", 'Joe\'s "floods"; 1,2.csv'
    upload(page, text, name)
    press(page, "ice jam")
    charted(page, "Design levels")
    expect(page.locator("#read")).to_contain_text("48 values")
    expect(page.get_by_role("region", name="Lines skipped")).to_contain_text("50missing value")
    body = {"values": FLOODS}
    rows = server.client.post("/v1/return-levels", json=body).json()["rows"]
    levels = [float(cell) for cell in column(page, "Design level")]
    assert levels == [float(f"{row['value']:.3g}") for row in rows]
    headline = f"100-year design level is {rows[5]['value']:.3g} ("
    expect(page.locator("#verdict")).to_contain_text(headline)

    page.locator("#chart .mark-symbol.role-mark path").last.hover()
    expect(page.locator("#vg-tooltip-element")).to_contain_text(str(max(FLOODS)))
    assert download(page, "PNG")[1:4] == b"PNG"
    assert download(page, "SVG").startswith(b"<svg")
    (tmp_path / name).write_text(text)
    assert run_curl(page, tmp_path) == download(page, "CSV")


def test_an_error_is_shown_in_place_of_the_last_result(visit, page, tmp_path):
    visit.refusals.append(422)
    page.fill("#paste", "-3\n1\n4\n1.5\n9\n2\n6")
    press(page, "Read the pasted values")
    charted(page, "Sample quantiles")
    assert column(page, "Quantile")[2] == "2"
    expect(page.locator("#warnings")).to_contain_text("does not reach probability 0.1, 0.9")
    assert run_curl(page, tmp_path) == download(page, "CSV")

    view(page, "Residual life")
    expect(page.get_by_role("alert")).to_contain_text("A lifetime cannot be negative")
    expect(page.locator("#result")).to_be_hidden()
    view(page, "Quantiles")
    page.get_by_label("Probabilities").fill("0,5")
    press(page, "Compute")
    expect(page.get_by_role("alert")).to_contain_text('"0,5" is not a number')


def test_a_job_runs_to_its_end_at_the_records_size_and_fit(page, server, tmp_path):
    press(page, "North Saskatchewan")
    choose_simulation(page, "2000")
    with page.expect_request("**/bin-criterion/jobs") as submitted:
        press(page, "Run the simulation")
    charted(page, "Bin criterion")
    body = {"values": FLOODS, "method": "l_moments", "confidence": None}
    fit = server.client.post("/v1/return-levels", json=body).json()["tables"]["parameters"]
    sent = submitted.value.post_data_json
    assert sent["sample_size"] == 48
    assert sent["parent"]["scale"] == pytest.approx(fit[1]["value"])
    table = download(page, "CSV")
    bins = server.client.post("/v1/bin-criterion", json=sent).json()["tables"]["bins"]
    period = float(f"{1 / bins[3]['share']:.2g}")
    years = f"once in {period:g} years for L-moments (GEV)"
    expect(page.locator("#verdict")).to_contain_text(years)
    expect(page.locator("#verdict")).to_contain_text("To choose an estimator, run the backtest")
    assert run_curl(page, tmp_path) == table


@pytest.mark.parametrize("how", ["button", "view", "reload"])
def test_a_job_shows_progress_and_is_cancelled(page, server, how):
    press(page, "Port Pirie")
    choose_simulation(page, "4e5")
    with page.expect_response("**/bin-criterion/jobs") as submitted:
        press(page, "Run the simulation")
    path = submitted.value.headers["location"]
    try:
        expect(page.get_by_role("progressbar")).to_be_visible()
        expect(page.get_by_role("progressbar")).to_have_attribute("value", re.compile(r"0\.\d"))
        if how == "button":
            press(page, "Cancel")
            expect(page.get_by_role("status")).to_have_text("The job was cancelled.")
        elif how == "reload":
            page.reload()
        else:
            view(page, "Quantiles")
            charted(page, "Sample quantiles")
        assert harness.ended(server.client, path)["status"] == "cancelled"
        expect(page.get_by_role("progressbar")).to_be_hidden()
    finally:
        server.client.delete(path)


def test_station_names_stay_text(page):
    text = io.StringIO()
    rows = [(name, 1950 + i, value) for name in HOSTILE_NAMES for i, value in enumerate(FLOODS)]
    csv.writer(text).writerows([("station", "year", "flow"), *rows])
    upload(page, text.getvalue(), "<img src=x>.csv")
    charted(page, "Design levels")
    assert column(page, "Station", "#summary") == HOSTILE_NAMES
    for index, name in enumerate(HOSTILE_NAMES):
        page.select_option("#station", index=index)
        charted(page, name.split()[0])
    expect(page.locator("#read h3").first).to_have_text("<img src=x>.csv")
    assert page.locator("main img, main script").count() == 0


def test_a_unit_stays_text_in_the_curl_command(page, tmp_path):
    page.get_by_text("Reading options").click()
    page.get_by_label("Unit").fill("@" + HOSTILE_NAMES[2])
    (tmp_path / "floods.csv").write_text(RECORD)
    upload(page, RECORD)
    charted(page, HOSTILE_NAMES[2])
    page.locator("#curl").evaluate("e => e.textContent = e.textContent.replace('=csv', '=json')")
    assert f'"unit":"@{HOSTILE_NAMES[2]}"'.encode() in run_curl(page, tmp_path)


def test_a_dropped_daily_record_is_settled_by_buttons(visit, page):
    visit.refusals.append(422)
    days = np.arange("2000-01-01", "2012-01-01", dtype="datetime64[D]")
    flows = np.random.default_rng(0).lognormal(size=(len(days), 2)).round(3)
    text = "date,north,south\n" + "".join(
        f"{d},{a},{b}\n" for d, (a, b) in zip(days, flows, strict=True)
    )
    drop(page, ("d.csv", text))
    press(page, "south")
    charted(page, "Percentiles by day")
    page.select_option("#kind", "annual")
    press(page, "Take the annual extremes")
    charted(page, "12 values")
    expect(page.locator("#read")).to_contain_text("4,383 values")


def seconds_of_levels(**options):
    return prepare(OPERATIONS["return-levels"], {"values": FLOODS} | options, Limits()).seconds


def test_a_chart_becomes_a_job_where_its_table_is_light_enough(visit, tmp_path):
    visit.refusals.append(422)
    limit = (seconds_of_levels() + seconds_of_levels(curve=True)) / 2
    with harness.serve(tmp_path, max_direct_seconds=limit) as server:
        page = visit.open(server.url)
        expect(page.get_by_role("button", name="Port Pirie")).to_be_visible()
        upload(page, RECORD)
        charted(page, "Design levels")
        assert "/jobs" not in page.locator("#curl").text_content()
        assert len(server.client.get("/v1/jobs").json()["jobs"]) == 1


def test_a_key_is_asked_for_and_a_heavy_call_becomes_a_job(visit, tmp_path):
    visit.refusals += [401, 422]
    limit = 0.9 * seconds_of_levels()
    with harness.serve(tmp_path, api_keys="the-secret", max_direct_seconds=limit) as server:
        page = visit.open(server.url)
        expect(page.get_by_role("button", name="Port Pirie")).to_be_visible()
        upload(page, RECORD)
        for key, reply in (("wrong", "Enter an API key"), ("the-secret", "refused")):
            expect(page.locator("#key-form")).to_contain_text(reply)
            expect(page.get_by_label("API key")).to_be_focused()
            page.get_by_label("API key").fill(key)
            page.keyboard.press("Enter")
        charted(page, "Design levels")
        command = page.locator("#curl").text_content()
        assert "/return-levels/jobs" in command
        assert "secret" not in command
        (tmp_path / "floods.csv").write_text(RECORD)
        assert run_curl(page, tmp_path, FRACTILE_API_KEY=key) == download(page, "CSV")


def test_the_keyboard_alone_reaches_a_chart_and_its_report(page):
    def tab_to(selector):
        for _ in range(60):
            page.keyboard.press("Tab")
            if page.locator(f"{selector}:focus").count():
                return
        pytest.fail(f"Tab never reaches {selector}")

    tab_to("#examples button:last-child")
    page.keyboard.press("Enter")
    charted(page, "B-lives")
    tab_to("#views input")
    for _ in range(3):
        page.keyboard.press("ArrowRight")
    charted(page, "Sample quantiles")
    tab_to("#downloads button")
    with page.expect_download() as started:
        page.keyboard.press("Space")
    assert started.value.suggested_filename == "Strike_durations-quantiles.html"
    unlabelled = "all => all.filter(control => !control.labels.length).length"
    assert page.locator("input, select, textarea").evaluate_all(unlabelled) == 0


def test_the_page_fits_a_phone_with_its_chart_redrawn_and_not_shrunk(page):
    press(page, "North Saskatchewan")
    charted(page, "Design levels")
    page.set_viewport_size({"width": 360, "height": 740})
    page.get_by_text("The same with curl").click()
    harness.until(lambda: float(page.get_attribute("#chart svg", "width")) < 360, "a narrow chart")
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_the_api_reference_works_without_another_host(visit, server):
    page = visit.open(server.url, "/docs")
    page.locator('[data-path="/v1/quantiles"]').click()
    press(page, "Try it out")
    press(page, "Execute")
    expect(page.locator(".live-responses-table")).to_contain_text('"lower_rank"')


def test_each_column_of_a_wide_table_in_a_zip_becomes_a_series(visit, page):
    visit.refusals += [422, 422]
    flows = np.random.default_rng(0).gumbel(300, 50, (20, 40)).round(1)
    rows = [["year", *(f"Gauge {each}" for each in range(40))]]
    rows += [[1990 + year, *row] for year, row in enumerate(flows)]
    table = "\n".join(",".join(map(str, row)) for row in rows)
    packed = zipped({"flows.csv": table, "areas.csv": "80\n95\n"})
    page.set_input_files(
        "#file", {"name": "a.zip", "mimeType": "application/zip", "buffer": packed}
    )
    press(page, "flows.csv")
    press(page, "Each column as a series")
    expect(page.locator("#read")).to_contain_text("800 values")


def test_a_refusal_leads_to_a_control_that_the_page_did_not_show(visit, page):
    visit.refusals.append(422)
    days = np.arange("2001-01-01", "2003-01-01", dtype="M8[D]")
    generator = np.random.default_rng(0)
    rain = generator.exponential(8, len(days)).round(1) * (generator.random(len(days)) < 0.4)
    lines = (f"{day},{total:.1f}\n" for day, total in zip(days, rain.cumsum(), strict=True))
    upload(page, "date,rain (mm)\n" + "".join(lines))
    view(page, "Flow duration")
    expect(page.get_by_role("alert")).to_contain_text("running total")
    page.get_by_role("link", name="The readings are a running total").click()
    expect(page.get_by_label("running total")).to_be_focused()
    page.get_by_label("running total").select_option("yes")
    page.get_by_label("Add another option").select_option("zero_below")
    page.get_by_label("Count as 0 up to").fill("0.01")
    press(page, "Compute")
    charted(page, "duration")
    expect(page.locator("#curl")).to_contain_text("-F cumulative=true -F zero_below=0.01")


def test_a_station_that_fails_is_in_the_summary_with_its_reason(page):
    rows = [("Ash", value) for value in FLOODS] + [("Bow", 5)] * len(FLOODS)
    lines = (f"{name},{1950 + i % len(FLOODS)},{value}\n" for i, (name, value) in enumerate(rows))
    upload(page, "station,year,flow (cfs)\n" + "".join(lines))
    charted(page, "Design levels")
    assert column(page, "Warnings", "#summary")[1] == "no answer: constant sample"
    assert column(page, "Unit", "#summary")[0] == "cfs"
    page.get_by_label("Show one station").select_option("Bow")
    expect(page.locator("#warnings")).to_contain_text("Bow")
    expect(page.locator("#table")).to_be_empty()
