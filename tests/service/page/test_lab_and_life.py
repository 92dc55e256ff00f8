"""Made-up lab results and lifetimes on the page, as a chemist and an engineer would ask."""

import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.service.page.driving import charted, column, compute, download, press, says, view
from tests.service.reports import Page

FILES = Path(__file__).with_name("files")

pytestmark = pytest.mark.slow


def drop(page, name, title=None):
    page.set_input_files("#file", FILES / name)
    if title:
        charted(page, title)


def test_results_above_the_range_keep_their_rank(page):
    drop(page, "ecoli.csv", "Sample quantiles")
    says(page, "The 95th percentile is estimated to be above 2,419.6 MPN/100mL")
    assert column(page, "Result")[2] == "1,390"
    tally = "100 results, 3 of them non-detects, 7 of them above the range"
    expect(page.locator("#read")).to_contain_text(tally)


def test_a_standard_under_the_upper_limit_is_not_shown_to_be_met(page):
    drop(page, "mostnd.csv", "Sample quantiles")
    expect(page.locator("#read")).to_contain_text("2015-01-01 to")
    says(page, "70 results cannot settle the 95th percentile")
    page.locator("[name=sides]").select_option("upper")
    compute(page, standard="1")
    says(page, "standard of 1 ug/L is not shown to be met", "limits: at most 1.3")


def test_a_qualifier_marks_a_non_detect(page):
    drop(page, "labU.csv", "Sample quantiles")
    undetected = len(re.findall(r"\bU\b", (FILES / "labU.csv").read_text()))
    expect(page.locator("#read")).to_contain_text(f"80 results, {undetected} of them non-detects")


def test_too_few_results_are_told_how_many_it_takes_and_what_a_fit_gives(page):
    drop(page, "lead12.csv", "Sample quantiles")
    says(page, "12 results cannot settle the 95th percentile", "at least 72", "a lognormal fit")
    page.locator("[name=sides]").select_option("upper")
    compute(page)
    says(page, "at least 59")
    view(page, "Compare distributions")
    says(page, "follows the record best")


def test_a_chemist_gets_a_verdict_and_a_report(page):
    drop(page, "lead80.csv", "Sample quantiles")
    expect(page.locator("#read")).to_contain_text("80 results, 16 of them non-detects")
    expect(page.locator("#read")).to_contain_text("No line was skipped")
    compute(page, standard="10")
    says(page, "95th percentile is 4.06 ug/L", "7.47", "The standard of 10 ug/L is met.")
    view(page, "Fitted percentiles")
    charted(page, "Non-detects, at their limit (16)")
    assert "Fitted percentiles" in Page(download(page, "report").decode()).text


@pytest.mark.parametrize(("name", "kind"), [("gt.csv", "lab"), ("dated_life.csv", "lifetimes")])
def test_dates_and_bounds_do_not_hide_the_kind_of_record(page, name, kind):
    drop(page, name, "B-lives" if kind == "lifetimes" else "Sample quantiles")
    expect(page.locator("#kind")).to_have_value(kind)


def test_each_well_and_analyte_is_a_series_with_its_unit_and_standard(page):
    drop(page, "multi.csv", "Sample quantiles")
    expect(page.locator("#network-heading")).to_have_text("Summary of 4 series")
    assert column(page, "Unit", "#summary") == ["ug/L", "mg/L"] * 2
    page.get_by_label("Standard for Lead").fill("15")
    page.get_by_label("Standard for Nitrate").fill("50")
    compute(page)
    says(page, "standard of 15 ug/L")
    assert column(page, "Standard", "#summary") == ["15", "50"] * 2


def test_an_age_can_be_typed_and_failures_forecast(page):
    drop(page, "pumps120.csv", "B-lives")
    view(page, "Residual life")
    compute(page, ages="400 4000")
    says(page, "age 400, 50% end within 3,620 hours", "age 4,000, 50% end within 1,920 hours")
    page.locator("[name=distribution]").select_option("weibull")
    compute(page, ahead="1000")
    says(page, "Of 38 running units, expect 9.8 to fail in the next 1,000 hours")


def test_a_fleet_that_is_mostly_running_has_an_answer_in_every_view(page):
    drop(page, "fleet.csv", "Still running (179)")
    says(page, "The B10 life is 3,800 hours", "the units wear out")
    view(page, "Reliability")
    compute(page, at="3802")
    says(page, "90% of the units outlast 3,802 hours")
    view(page, "Residual life")
    charted(page, "Weibull fit")
    for label in ("Quantiles", "Compare distributions", "The record"):
        view(page, label)
        expect(page.locator("#chart svg")).to_be_visible()


@pytest.mark.parametrize(("mark", "greatest"), [("point", "3,456"), ("comma", "987")])
def test_either_decimal_mark_reads_the_file(visit, page, mark, greatest):
    visit.refusals.append(422)
    drop(page, "thousands.txt")
    press(page, mark)
    expect(page.locator("#read")).to_contain_text(re.compile(rf"Range.* to {greatest}"))
