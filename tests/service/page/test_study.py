"""The page keeps one study, whatever is changed beside it."""

import csv
import io
import re

import pytest
from playwright.sync_api import expect

from tests.service import harness
from tests.service.page.driving import (
    RECORD,
    answered,
    charted,
    column,
    compute,
    download,
    drop,
    press,
    saved,
    says,
    sent,
    unfold,
    upload,
    view,
)
from tests.service.page.records import DAILY, DAYS, FILES, PEAKS, PSF, dammed, network, rain, table
from tests.service.reports import Page

pytestmark = pytest.mark.slow

HISTORY = {"history_start": "1936", "history_end": "1960", "history_lower": "12,000"}
THRESHOLDS = 'thresholds={"start":1936,"end":1960,"lower":12000}'


def test_every_kind_of_option_outlasts_a_new_unit_and_every_view(page):
    upload(page, PEAKS)
    charted(page, "Design levels")
    page.get_by_label("What is measured").select_option("rain")
    compute(page, return_periods="10,50,100", confidence="90%", exclude_years="1963-1965, 1970")
    page.get_by_label("Include regulated").check()
    page.get_by_label("Add another option").select_option("zero_below")
    compute(page, zero_below="0.5", exclude_flags="2,6", historic_peaks="1950: >13000", **HISTORY)
    answered(page)
    first, study = page.locator("#table").inner_text(), sent(page)
    years = [f"exclude_years={each}" for each in (1963, 1964, 1965, 1970)]
    selection = {*years, "exclude_flags=2", "exclude_flags=6", "zero_below=0.5"}
    history = {THRESHOLDS, 'historic_peaks={"year":1950,"lower":13000}'}
    assert selection | history | {"shape_prior=rain", "confidence=0.9"} <= study
    assert column(page, "Return period") == ["10", "50", "100"]

    unfold(page, "#reading-details")
    page.get_by_label("Unit").fill("ft3/s")
    press(page, "Read again")
    says(page, "ft3/s")
    assert (page.locator("#table").inner_text(), sent(page)) == (first, study | {"unit=ft3/s"})

    for label in page.locator("#views label").all_text_contents()[1:-1]:
        view(page, label.strip())
        answered(page)
        assert selection <= sent(page), label
        uses_history = history <= sent(page)
        assert uses_history == (label.strip() not in ("Quantiles", "The record"))
        heading = "In force" if uses_history else "Not used in this view"
        expect(page.locator("#in-force")).to_contain_text(
            re.compile(f"{heading} —[^—]*History from")
        )
    view(page, "Bulletin 17C")
    answered(page)
    assert {"return_periods=50", "confidence=0.9"} <= sent(page)
    view(page, "Return levels")
    answered(page)
    assert page.locator("#table").inner_text() == first


def test_every_view_of_a_daily_record_has_its_years_and_season(page):
    upload(page, DAILY)
    charted(page, "Percentiles by day")
    unfold(page, "#study")
    page.get_by_label("A year starts in").select_option("October")
    compute(page, start_year="2012", months="Nov-Feb")
    study = {"start_year=2012", "year_start_month=10", *(f"months={e}" for e in (11, 12, 1, 2))}
    for label in page.locator("#views label").all_text_contents():
        view(page, label.strip())
        answered(page)
        assert study <= sent(page), label


def test_a_choice_for_floods_does_not_reach_low_flows_and_a_prior_needs_a_posterior(page):
    upload(page, DAILY)
    view(page, "Return levels")
    page.get_by_label("What is measured").select_option("rain")
    page.get_by_role("combobox", name="Distribution").select_option("gumbel")
    compute(page)
    charted(page, "Gumbel")
    expect(page.locator("#in-force")).to_contain_text("Not used in this view — What is measured")
    view(page, "Low flows")
    charted(page, "Log-Pearson III")


def test_the_next_record_begins_a_new_study_also_after_an_example(page):
    upload(page, RECORD)
    charted(page, "Design levels")
    at_first = sent(page)
    unfold(page, "#reading-details")
    page.get_by_label("Unit").fill("furlongs")
    compute(page, start_year="1960", return_periods="7")
    says(page, "7-year", "furlongs")
    press(page, "Port Pirie")
    says(page, "100-year")
    upload(page, RECORD)
    charted(page, "1950–1997")
    assert sent(page) == at_first


def test_a_file_that_is_chosen_before_the_scripts_have_loaded_is_read(visit, server):
    held = []
    visit.page.route("**/choices.json", lambda route: held.append(route))
    with visit.page.expect_request("**/choices.json"):
        page = visit.open(server.url)
    upload(page, RECORD)
    held[0].continue_()
    charted(page, "Design levels")


def test_the_station_stays_and_names_the_downloads(page):
    upload(page, network(4))
    charted(page, "S0")
    page.get_by_label("Show one station").select_option("S2")
    compute(page, return_periods="20")
    charted(page, "S2")
    view(page, "Quantiles")
    charted(page, "S2")
    assert saved(page, "Download PNG").suggested_filename == "S2-quantiles.png"
    assert saved(page, "Download CSV").suggested_filename == "floods-quantiles.csv"


def test_the_records_panel_and_the_warnings_follow_the_study(page):
    upload(page, PEAKS)
    charted(page, "Design levels")
    expect(page.locator("#warnings")).to_contain_text("historic peak (code 7), in 1936")
    expect(page.locator("#read")).to_contain_text("historic peak")
    compute(page, **HISTORY)
    charted(page, "Historic")
    expect(page.locator("main")).not_to_contain_text("left out")
    expect(page.locator("#read")).to_contain_text("No line was skipped")
    expect(page.locator("#read")).to_contain_text("99999999 EXAMPLE CREEK")


@pytest.mark.parametrize(
    ("heading", "title"),
    [
        ("flow (cfs)", "Percentiles by day"),
        ("value", "Percentiles by day"),
        ("precip", "IDF"),
        ("x (mm)", "IDF"),
    ],
)
def test_rain_is_told_by_its_name_or_unit_and_not_by_its_zeros(page, heading, title):
    upload(page, table(f"date,{heading}", DAYS, rain()))
    charted(page, title)


def test_a_specification_comes_with_its_file_or_after_it_and_can_be_removed(page, server):
    fields = {"files": {"file": PEAKS.encode()}, "data": {"specification": PSF}}
    level = server.client.post("/v1/bulletin-17c", **fields).json()["rows"][5]["value"]
    chooser = page.get_by_label("A PeakFQ specification")

    def type_it():
        compute(page, regional_skew="-0.1", regional_skew_mse="0.1225", **HISTORY)

    drop(page, ("a.PSF", PSF), ("peaks.rdb", PEAKS))
    for again in (
        lambda: drop(page, ("a.PSF", PSF), on="#more-controls input[type=file]"),
        lambda: chooser.set_input_files(FILES / "peaks.psf"),
        type_it,
        None,
    ):
        says(page, f"{float(f'{level:.3g}'):,.0f} cfs")
        expect(page.locator("#read h3")).to_have_text("peaks.rdb")
        if again:
            expect(page.locator("#in-force")).to_contain_text("PeakFQ specification")
            press(page, "Remove the specification")
            charted(page, "station skew")
            again()


def test_a_specification_waits_for_its_file_and_two_records_are_refused(page):
    drop(page, ("a.psf", PSF))
    expect(page.get_by_role("status")).to_contain_text("a.psf is kept")
    upload(page, PEAKS)
    charted(page, "weighted skew")
    drop(page, ("a.csv", RECORD), ("b.csv", RECORD))
    expect(page.get_by_role("alert")).to_contain_text("one record at a time")


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("return_periods", "1,05"),
        ("allowance", "1,2"),
        ("history_lower", "12,500"),
        ("exclude_years", "1970-1963"),
    ],
)
def test_what_could_mean_two_things_is_refused(page, name, text):
    upload(page, PEAKS)
    charted(page, "Design levels")
    compute(page, **{name: text})
    expect(page.get_by_role("alert")).to_contain_text(f'"{text}" is not')


def test_a_backtest_with_default_settings_shows_its_progress_and_is_cancelled(page, server):
    upload(page, network(1200))
    expect(page.locator("#views")).to_be_visible()
    with page.expect_response("**/backtest/jobs") as submitted:
        view(page, "Backtest")
    path = submitted.value.headers["location"]
    try:
        expect(page.get_by_role("progressbar")).to_have_attribute("value", re.compile(r"0\.\d"))
        press(page, "Cancel")
        expect(page.get_by_role("status")).to_have_text("The job was cancelled.")
        assert harness.ended(server.client, path)["status"] == "cancelled"
    finally:
        server.client.delete(path)


def test_a_backtest_takes_the_chosen_estimators_and_is_computed_once(page):
    too_short = network(6, years=12).replace("S", "T").split("\n", 1)[1]
    upload(page, network(6) + too_short)
    view(page, "Backtest")
    charted(page, "Backtest")
    posts = []
    page.on("request", lambda request: request.method == "POST" and posts.append(request.url))
    page.get_by_label("Design level", exact=True).uncheck()
    page.get_by_label("Gumbel by L-moments").check()
    compute(page)
    charted(page, "L-moments (Gumbel)")
    assert set(column(page, "Estimator")) == {"L-moments (GEV)", "L-moments (Gumbel)"}
    assert b"Backtest of estimators" in download(page, "report")
    assert len(posts) == 1
    view(page, "Simulate estimators")
    expect(page.get_by_label("Gumbel by L-moments")).to_be_checked()


def test_a_direct_call_can_be_cancelled_too(page):
    page.route("**/v1/return-levels*", lambda route: None)
    upload(page, RECORD)
    expect(page.get_by_role("status")).to_have_text("Computing…")
    press(page, "Cancel")
    expect(page.get_by_role("status")).to_have_text("Cancelled.")
    expect(page.get_by_role("progressbar")).to_be_hidden()


def test_a_failed_download_says_so_beside_its_button_until_the_next(visit, page):
    visit.refusals.append(503)
    page.set_viewport_size({"width": 360, "height": 640})
    upload(page, RECORD)
    charted(page, "Design levels")
    page.route("**/*format=png*", lambda route: route.fulfill(status=503, json={"detail": "Busy."}))
    press(page, "Download PNG")
    expect(page.get_by_text("Busy.")).to_be_in_viewport(ratio=0.9)
    download(page, "CSV")
    expect(page.get_by_text("Busy.")).to_be_hidden()


def test_on_a_phone_the_field_for_the_key_is_seen_when_it_is_asked_for(visit, tmp_path):
    visit.refusals.append(401)
    with harness.serve(tmp_path, api_keys="the-secret") as server:
        visit.page.set_viewport_size({"width": 360, "height": 640})
        page = visit.open(server.url)
        press(page, "Port Pirie")
        expect(page.get_by_label("API key")).to_be_in_viewport(ratio=1)
        page.keyboard.type("the-secret\n")
        charted(page, "Design levels")


@pytest.mark.parametrize(
    ("text", "label"),
    [
        (PEAKS, "Return levels"),
        (DAILY, "Unusual for the date?"),
        (network(6), "Regional"),
        ((FILES / "rain-maxima.csv").read_text(), "IDF table"),
        ((FILES / "pumps.csv").read_text(), "B-lives"),
    ],
    ids=["peaks", "daily", "region", "idf", "lifetimes"],
)
def test_each_table_has_its_csv(page, text, label):
    upload(page, text)
    view(page, label)
    answered(page)
    page.locator("details").evaluate_all("all => all.forEach(each => each.open = true)")
    tables = page.locator(".scroll:visible").all()
    assert tables
    for shown in tables:
        with page.expect_download() as started:
            shown.locator("xpath=../..").get_by_role("button").click()
        rows = list(csv.reader(io.StringIO(started.value.path().read_text())))
        assert len(rows) - 1 == shown.locator("tbody tr").count()


def test_the_report_takes_its_author_project_and_notes(visit, page):
    visit.refusals.append(422)
    upload(page, dammed())
    press(page, "Flags to leave out: 6")
    charted(page, "1961–1999")
    page.get_by_text("Title, author and notes").click()
    for label, text in (("Author", "<b>Me"), ("Project", "Weir"), ("Notes", "Before the dam.")):
        page.get_by_label(label).fill(text)
    page.get_by_label("Title of the chart").fill("Elk River")
    page.keyboard.press("Enter")
    charted(page, "Elk River")
    report = Page(download(page, "report").decode())
    assert report.title == "Elk River"
    assert "Project: Weir Author: <b>Me Notes: Before the dam. The 100-year" in report.text
    assert download(page, "PNG")[1:4] == b"PNG"
