"""A consultant's study on the page: a short site, a design life and an IDF table."""

from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.service.page.driving import charted, column, compute, download, says, view
from tests.service.reports import Page

FILES = Path(__file__).parents[3] / "examples" / "files"

pytestmark = pytest.mark.slow


def test_the_shortest_site_gets_its_regional_level_with_an_allowance(page):
    page.set_input_files("#file", FILES / "region.csv")
    charted(page, "Design levels")
    view(page, "Regional")
    charted(page, "L-moment ratios")
    compute(page, allowance="1.2")
    says(
        page,
        ", the 100-year design level is 633 m3/s",
        "allowance of 1.2, it is 759",
        "acceptably homogeneous",
    )
    assert len(column(page, "Discordancy", "#parameters details:first-child")) == 13
    assert "With an allowance of 1.2" in Page(download(page, "report").decode()).text
    page.locator("[name=site]").select_option("")
    compute(page)
    expect(page.locator("#network-heading")).to_have_text("Summary of 13 stations")
    charted(page, "Growth curve")


def test_a_change_raises_the_level_of_a_design_life(page):
    def level():
        return float(column(page, "Level")[2].replace(",", ""))

    page.set_input_files("#file", FILES / "peaks.rdb")
    charted(page, "Design levels")
    view(page, "Design life")
    says(page, "20% chance of being exceeded in 50 years, in years like")
    steady = level()
    compute(page, first_year="2030", change_years="1990 2100", factors="1 1.25")
    says(page, "under the stated change")
    assert level() > 1.1 * steady
    assert "1.25 in 2100" in Page(download(page, "report").decode()).text


def test_annual_maxima_by_duration_open_as_an_idf_table(page):
    page.set_input_files("#file", FILES / "rain-maxima.csv")
    charted(page, "IDF curves")
    says(page, "over 1h is 90.5 mm")
    assert column(page, "100 years", "#leading details:nth-child(2)")[4] == "90.5"
    report = Page(download(page, "report").decode()).text
    assert report.index("Intensities (mm/h)") < report.index("Formula") < report.index("Results")
