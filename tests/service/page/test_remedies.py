"""Every kind of remedy is a control on the page, and leads to an answer."""

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.service.page.driving import (
    FLOODS,
    RECORD,
    answered,
    charted,
    compute,
    press,
    sent,
    upload,
    view,
)
from tests.service.page.records import DAILY, DAYS, PEAKS, dammed, network, rain, table

pytestmark = pytest.mark.slow

YEARS = range(1950, 1998)
WET = rain() > 0
SUMMER = np.isin(DAYS.astype("M8[M]").astype(int) % 12, [5, 6, 7])
FLOWS = np.exp(np.sin(np.arange(len(DAYS)) / 20) + rain() / 50).round(3)
SLASHED = [f"0{1 + each % 9}/0{1 + each % 7}/{each}" for each in YEARS]

# The file, the view if it is not the first, the button, and the field that is then sent.
VALUES = {
    "column": (
        table("year,north,south", YEARS, FLOODS, FLOODS[::-1]),
        None,
        "south",
        "column=south",
    ),
    "decimal": (
        table("peak", ["1,250", "2,500", "980", "1,730", "3,100", "640"]),
        None,
        "comma",
        "decimal=comma",
    ),
    "delimiter": (
        table("", *zip(*(divmod(int(10 * e), 10) for e in FLOODS), strict=True)).lstrip(),
        None,
        "none",
        "delimiter=none",
    ),
    "day_first": (table("date,peak", SLASHED, FLOODS), None, "month first", "day_first=false"),
    "missing": (RECORD + "1998,lost\n1999,gone\n", None, "All of these", "missing=gone"),
    "exclude_flags": (dammed(), None, "Flags to leave out: 6", "exclude_flags=6"),
    "include_regulated": (dammed(), None, "Include regulated", "include_regulated=true"),
    "exclude_years": (
        RECORD + "1950,55.5\n",
        None,
        "Years to leave out: 1950",
        "exclude_years=1950",
    ),
    "cumulative": (
        table("date,rain (mm)", DAYS, rain().cumsum().round(1)),
        None,
        "running total",
        "cumulative=true",
    ),
    "absent": (
        table("date,rain (mm)", DAYS[WET], rain()[WET]),
        "Depth and duration",
        "is: zero",
        "absent=zero",
    ),
    "statistic": (
        table("date,value", DAYS, FLOWS),
        "Depth and duration",
        "Take the: mean",
        "statistic=mean",
    ),
    "season": (
        table("date,flow", DAYS[SUMMER], FLOWS[SUMMER]),
        "Flow duration",
        "Months of the season: 6, 7, 8",
        "months=8",
    ),
    "zero_below": (
        table("year,min flow", YEARS, [1e-4, *FLOODS[1:]]),
        None,
        "up to: 0.1",
        "zero_below=0.1",
    ),
    "thresholds": (
        PEAKS,
        None,
        "Use the history of 1936–1960, above 14,200",
        'thresholds={"start":1936,"end":1960,"lower":14200}',
    ),
}


@pytest.mark.parametrize(("text", "label", "button", "field"), VALUES.values(), ids=VALUES)
def test_a_button_with_a_value_sets_it(visit, page, text, label, button, field):
    visit.refusals.append(422)
    upload(page, text)
    if label:
        view(page, label)
    page.get_by_role("button", name=button).first.click()
    answered(page)
    assert field in sent(page)


def test_too_few_events_lead_to_a_lower_threshold(visit, page):
    visit.refusals.append(422)
    upload(page, DAILY)
    view(page, "Peaks over a threshold")
    answered(page)
    compute(page, threshold="60")
    offer = page.get_by_role("button", name="Threshold: ")
    lower = offer.text_content().removeprefix("Threshold: ")
    offer.click()
    answered(page)
    assert float(lower) < 60
    assert f"threshold={lower}" in sent(page)


def test_a_warning_about_the_prior_leads_to_the_stations_own(page):
    upload(page, network(30, shape=0.4))
    charted(page, "Design levels")
    page.get_by_label("What is measured").select_option("temperature")
    compute(page)
    press(page, "learn it from these stations")
    answered(page)
    assert "shape_prior=network" in sent(page)


# The file, the view, the button or link, what is typed there, and the field that is then sent.
CONTROLS = {
    "months": (
        table("date,flow", DAYS[SUMMER], FLOWS[SUMMER]),
        "Return levels",
        "Set “Months",
        "6-8",
        "months=7",
    ),
    "min_coverage": (
        table("date,flow", DAYS[SUMMER], FLOWS[SUMMER]),
        "Return levels",
        "Set “Least share",
        "20%",
        "min_coverage=0.2",
    ),
    "start_year": (dammed(), None, "Set “First year", "2000", "start_year=2000"),
    "years": (
        table("value", rain()[WET]),
        "Peaks over a threshold",
        "Years that the list",
        "12",
        "years=12",
    ),
}


@pytest.mark.parametrize(
    ("text", "label", "name", "typed", "field"), CONTROLS.values(), ids=CONTROLS
)
def test_a_remedy_with_no_value_leads_to_its_control(visit, page, text, label, name, typed, field):
    visit.refusals.append(422)
    upload(page, text, "record.csv")
    if label:
        view(page, label)
    page.locator(".problem :is(a, button)", has_text=name).first.click()
    page.keyboard.type(f"{typed}\n")
    answered(page)
    assert field in sent(page)


def test_a_historic_floods_size_has_a_control(page):
    upload(page, PEAKS.replace("\t14200\t", "\t\t"))
    page.locator("#warnings").get_by_role("link", name="Historic floods").click()
    page.keyboard.type("1936: 13,000-15,000")
    compute(page, history_start="1936", history_end="1960", history_lower="12000")
    answered(page)
    assert 'historic_peaks={"year":1936,"lower":13000,"upper":15000}' in sent(page)


def test_a_message_names_no_field_and_links_to_another_view(visit, page):
    visit.refusals.append(422)
    upload(page, DAILY)
    charted(page, "Percentiles by day")
    page.select_option("#kind", "annual")
    alert = page.get_by_role("alert")
    expect(alert).to_contain_text("with A year starts in for water years")
    expect(alert).not_to_contain_text("_")
    alert.get_by_role("link", name="Quantiles").click()
    charted(page, "Sample quantiles")
