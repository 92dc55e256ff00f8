"""Minima, dry years, and values that are nearly 0."""

import numpy as np
import pytest
from scipy import stats

from fractile.distributions.registry import FAMILIES
from tests.service.calls import answer, codes, column, refusal, warning

FROSTS = [-18.2, -21.5, -16.9, -19.4, -27.8, -17.6, -22.9, -20.1, -15.8, -24.6]
FROSTS += [-18.8, -19.9, -31.2, -17.1, -21.0, -23.4, -16.4, -20.6, -18.5, -25.9]
MILD_FROSTS = [*FROSTS[:4], -22.8, *FROSTS[5:12], -25.2, *FROSTS[13:19], -14.9]
LOW_FLOWS = [2.3, 2.28, 4.2, 6.17, 3.64, 3.77, 1.96, 2.73, 1.73, 6.49, 4.93, 2.62, 2.55, 3.87, 0.74]
CREEK = [1.9, 0, 2.6, 0.8, 0.7, 3.4, 1.2, 2.1, 0.7, 1.5, 0.6, 2.9, 1.1, 0.7, 1.7, 2.3, 0.9, 1.4]
CREEK += [3.1, 0.4]
LOGS = {"distribution": "log_pearson3", "method": "moments"}


def low(client, values, periods, **fields):
    return answer(
        client, "return-levels", values=values, tail="lower", return_periods=periods, **fields
    )


def with_dust(dust):
    return [value or dust for value in CREEK]


def test_minima_get_the_gumbel_of_minima(client):
    low_flows = low(client, FROSTS, [50], distribution="gumbel")
    assert column(low_flows, "value") == pytest.approx([-31.745], abs=5e-4)
    assert (codes(low_flows), low_flows["meta"]["mirror"]) == ([], True)
    assert {row["mirrored"] for row in low_flows["tables"]["parameters"]} == {True}


@pytest.mark.parametrize(
    ("values", "fields", "named"),
    [
        (FROSTS, {}, {"distribution": "gev", "mirror": True}),
        (LOW_FLOWS, {"unit": "°C"}, {"distribution": "gev", "mirror": True}),
        (LOW_FLOWS, {}, {"distribution": "log_pearson3"}),
        (LOW_FLOWS, {"censoring": [None] * 14 + ["left"]}, {"distribution": "lognormal"}),
        (LOW_FLOWS, {"censoring": ["right"] + [None] * 14}, {"distribution": "weibull"}),
    ],
)
def test_the_default_family_of_minima_follows_the_quantity(client, values, fields, named):
    chosen = low(client, values, [10, 100], **fields)
    assert chosen["rows"] == low(client, values, [10, 100], **fields, **named)["rows"]
    assert named.items() <= chosen["meta"].items()


def test_a_low_percentile_of_lifetimes_is_positive(client):
    hours = [35, 90, 160, 240, 330, 420, 560, 700, 900, 1200, 1650, 2400]
    lives = answer(client, "return-levels", values=hours, probabilities=[0.01, 0.1])
    assert 0 < column(lives, "lower")[0] < column(lives, "value")[0] < 35


@pytest.mark.parametrize(
    ("operation", "fields"),
    [
        ("fits", {"distributions": ["gumbel"]}),
        ("exceedance", {"distribution": "gumbel", "at": [2]}),
    ],
)
def test_every_gumbel_of_minima_is_mirrored(client, operation, fields):
    sent = {"values": LOW_FLOWS, "tail": "lower"} | fields
    reply = answer(client, operation, **sent)
    loc, scale = (row["value"] for row in reply["tables"]["parameters"])
    minima, [row] = stats.gumbel_l(-loc, scale), reply["rows"]
    assert minima.mean() == pytest.approx(np.mean(LOW_FLOWS))
    if operation == "fits":
        assert row["log_likelihood"] == pytest.approx(minima.logpdf(LOW_FLOWS).sum())
    else:
        assert row["return_period"] == pytest.approx(1 / minima.cdf(2))


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (LOW_FLOWS, [3.054135386337, 1.392644421730, 0.793535753421]),
        (MILD_FROSTS, [-19.5686901095, -23.9051495479, -27.6610946146]),
    ],
)
def test_a_mirrored_gev_is_the_three_parameter_weibull_of_r(client, values, expected):
    """From lmom 3.3, `quawei(c(0.5, 0.1, 0.01), pelwei(samlmu(x)))`. Its shape is good to 1e-6."""
    low_flows = low(client, values, [2, 10, 100], mirror=True)
    assert column(low_flows, "value") == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("fields", [{"calibrate": True}, {"method": "mle", "interval": "profile"}])
def test_mirrored_minima_are_the_maxima_of_the_negated_values(client, fields):
    fields = fields | {"distribution": "gumbel"}
    [ours] = low(client, FROSTS, [20], mirror=True, **fields)["rows"]
    negated = [-value for value in FROSTS]
    [theirs] = answer(client, "return-levels", values=negated, return_periods=[20], **fields)[
        "rows"
    ]
    for name, other in (("value",) * 2, ("lower", "upper"), ("upper", "lower")):
        assert ours[name] == pytest.approx(-theirs[other])
    assert (ours["calibrated_value"] or 0) == pytest.approx(-(theirs["calibrated_value"] or 0))
    assert ours["effective_return_period"] == pytest.approx(theirs["effective_return_period"])


@pytest.mark.parametrize("dust", [1e-15, -1e-15, 3e-7, -2e-9])
def test_what_rounding_leaves_of_zero_is_a_dry_year(client, dust):
    low_flows = low(client, with_dust(dust), [2, 10], **LOGS)
    assert column(low_flows, "value") == pytest.approx([1.2886, 0.46561], rel=5e-5)
    assert "rounded_to_zero" in codes(low_flows)


@pytest.mark.parametrize(("dust", "code"), [(1e-4, "near_zero"), (-1e-4, "negative_value")])
def test_a_value_that_may_stand_for_zero_is_asked_about(client, dust, code):
    problem = refusal(client, "return-levels", values=with_dust(dust), tail="lower", **LOGS)
    assert (problem["code"], "`zero_below` to 0.01." in problem["detail"]) == (code, True)
    cleared = low(client, with_dust(dust), [2, 10], **LOGS, zero_below=0.01)
    assert cleared["rows"] == low(client, CREEK, [2, 10], **LOGS)["rows"]


def test_a_small_value_that_was_measured_is_kept(client):
    kept = low(client, with_dust(1e-4), [2], distribution="lognormal", method="mle", zero_below=0)
    assert column(kept, "value") == pytest.approx([stats.gmean(with_dust(1e-4))])


@pytest.mark.parametrize("family", [None, *FAMILIES])
def test_dry_years_are_mixed_in_under_every_family(client, family):
    values = [0 if index in (4, 8, 13) else each for index, each in enumerate(CREEK)]
    low_flows = low(client, values, [2, 5, 10], distribution=family)
    wet = [each for each in values if each]
    sent = {"values": wet, "tail": "lower", "distribution": family, "probabilities": [0.3 / 0.8]}
    [median] = column(answer(client, "return-levels", **sent), "value")
    assert column(low_flows, "value") == pytest.approx([median, 0, 0])
    assert column(low_flows, "lower")[1:] == [0, 0]


@pytest.mark.parametrize("method", ["l_moments", "mle", "bayes"])
def test_frequent_floods_of_a_stream_that_is_often_dry_are_zero(client, method):
    values = [0 if index % 3 == 1 else 100 * each for index, each in enumerate(CREEK)]
    floods = answer(client, "return-levels", values=values, method=method, return_periods=[1.25, 2])
    assert column(floods, "value")[0] == column(floods, "lower")[0] == 0
    wet = [each for each in values if each]
    sent = {"values": wet, "method": method, "return_periods": [2 * len(wet) / len(values)]}
    [median] = column(answer(client, "return-levels", **sent), "value")
    assert column(floods, "value")[1] == pytest.approx(median, rel=1e-4)


def test_a_temperature_of_zero_is_an_ordinary_value(client):
    warmer = [each + 10 for each in CREEK]
    [frost], [mild] = (column(low(client, e, [50], unit="°C"), "value") for e in (CREEK, warmer))
    assert frost == pytest.approx(mild - 10)


@pytest.mark.parametrize(
    ("wet", "family"), [([0.3, 0.5], "log_pearson3"), ([], "weibull"), ([0.2], "gev")]
)
def test_a_stream_that_is_mostly_dry_has_low_flows_of_zero(client, wet, family):
    values = [0] * 20
    values[4 : 4 + 9 * len(wet) : 9] = wet
    low_flows = low(client, values, [2, 10], distribution=family)
    assert column(low_flows, "value") == column(low_flows, "upper") == [0, 0]
    share = {"series": None, "parameter": "zero_share", "value": 1 - len(wet) / 20}
    [row] = low_flows["tables"]["parameters"]
    assert {name: row[name] for name in share} == pytest.approx(share)
    sent = {"values": values, "tail": "lower", "distribution": family}
    assert "<path" in client.post("/v1/return-levels?format=svg", json=sent).text


def test_a_level_above_zero_is_not_given_without_a_fit(client):
    low_flows = low(client, [0] * 8 + [0.3, 0.5], [1.1, 10], distribution="log_pearson3")
    assert column(low_flows, "value") == [None, 0]
    assert "1.1" in warning(low_flows, "no_fit")


@pytest.mark.parametrize(("unit", "lower"), [("m3/s", 0), (None, None)])
def test_a_low_flow_is_never_negative(client, unit, lower):
    low_flows = low(client, LOW_FLOWS, [10, 100], distribution="normal", unit=unit, calibrate=True)
    often, rare = low_flows["rows"]
    assert often["value"] > 0
    assert [rare[name] for name in ("value", "lower", "calibrated_value")] == [None, lower, None]
    assert "`distribution`" in warning(low_flows, "no_level")


def test_a_quantity_that_can_be_negative_keeps_its_sign(client):
    fields = {"distribution": "normal", "method": "moments", "unit": "°C"}
    expected = stats.norm.ppf(0.01, np.mean(LOW_FLOWS), np.std(LOW_FLOWS, ddof=1))
    assert column(low(client, LOW_FLOWS, [100], **fields), "value") == pytest.approx([expected])
    assert expected < 0
