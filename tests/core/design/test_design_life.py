"""The risk over a design life, and the plain allowance."""

import numpy as np
import pytest

import fractile
from fractile import InputError
from tests.core.design import drawn
from tests.reference import answers

CASES = answers("design_life")
RECORD = {name: CASES[1]["request"][name] for name in ("values", "times")}
RISE = {"years": [2025, 2100], "factors": [1, 1.3]}


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["id"])
def test_levels_and_risks_equal_those_of_a_fine_quadrature(case):
    risks, levels = np.array([[each["risk"], each["value"]] for each in case["levels"]]).T
    assert fractile.design_life(**case["request"], risks=risks).value == pytest.approx(
        levels, rel=1e-3
    )
    [asked] = case["risks"]
    life = fractile.design_life(**case["request"], at=[asked["at"]])
    assert life.risk[0] == pytest.approx(asked["risk"], rel=1e-3)
    assert life.by_year.cumulative_risk[-1] == pytest.approx(life.risk[0])


@pytest.mark.parametrize(
    "record",
    [
        RECORD,
        RECORD | {"values": [0 if k % 4 == 0 else e for k, e in enumerate(RECORD["values"])]},
        RECORD | {"thresholds": [(1900, 1960, 5000)]},
    ],
    ids=["plain", "dry years", "a history"],
)
def test_a_life_of_one_year_has_the_design_level(record):
    life = fractile.design_life(**record, life_years=1, risks=[0.2, 0.01])
    levels = fractile.return_levels(**record, return_periods=[5, 100])
    assert life.value == pytest.approx(levels.value, rel=3e-3)
    assert life.equivalent_return_period == pytest.approx([5, 100])


def test_the_years_of_a_life_share_one_unknown_distribution():
    life = fractile.design_life(**RECORD, life_years=100, risks=[0.5])
    assert 1 - np.prod(1 - life.by_year.exceedance_probability) > 0.52


def test_a_change_is_taken_out_of_a_history_too():
    def level(change, factor):
        record = {"values": np.multiply(RECORD["values"], factor), "times": RECORD["times"]}
        history = {"thresholds": [(1900, 1960, 5000 * factor)], "first_year": 2030}
        return fractile.design_life(**record, **history, life_years=50, change=change).value

    doubled_past = {"years": [2025, 2026], "factors": [2, 1]}
    assert level(doubled_past, 2) == pytest.approx(level(None, 1), rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("has_change", [False, True])
def test_the_stated_risk_is_the_true_one_on_average(has_change):
    risks = drawn.true_risks(25, 700, has_change)
    assert risks.mean() == pytest.approx(0.2, abs=0.01 + 2 * risks.std() / len(risks) ** 0.5)


@pytest.mark.parametrize(
    ("options", "field", "advice"),
    [
        ({"life_years": 0}, "life_years", "from 1"),
        ({"change": RISE | {"factors": [1, 0]}}, "change/factors", "positive"),
        ({"change": RISE | {"factors": [1, -1.2]}}, "change/factors", "positive"),
        ({"change": RISE | {"shifts": [0, 1]}}, "change", "either"),
        ({"change": RISE | {"years": [2100, 2025]}}, "change/years", "rising"),
        ({"change": RISE, "first_year": None}, "first_year", "begins"),
        ({"change": RISE, "times": None}, "values", "`times`"),
        ({"risks": [0.1], "at": [5000]}, "at", "not both"),
    ],
)
def test_a_refusal_says_what_to_change(options, field, advice):
    with pytest.raises(InputError, match=advice) as raised:
        fractile.design_life(**RECORD | {"life_years": 50, "first_year": 2030} | options)
    assert raised.value.field == field


def test_an_allowance_multiplies_the_levels_and_changes_nothing_else():
    days = np.arange("1991-01-01", "2021-01-01", dtype="M8[D]")
    rain = {"values": np.random.default_rng(0).gamma(0.2, 12, len(days)), "times": days}
    for analysis, arguments in [
        (fractile.return_levels, RECORD),
        (fractile.duration_frequency, rain | {"durations": ["1d", "2d"]}),
        (fractile.peaks_over_threshold, rain | {"events_per_year": 3}),
    ]:
        plain, allowed = analysis(**arguments), analysis(**arguments, allowance=1.2)
        assert np.isnan(plain.value_with_allowance).all()
        assert allowed.value_with_allowance == pytest.approx(1.2 * plain.value)
        assert allowed.value.tolist() == plain.value.tolist()
