"""Minima, dry years and rounding dust."""

import numpy as np
import pytest
from scipy import stats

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


def test_the_gumbel_of_maxima_is_not_fitted_to_minima_unannounced(client):
    assert "`mirror`" in warning(low(client, FROSTS, [50], distribution="gumbel"), "not_mirrored")
    low_flows = low(client, FROSTS, [50], distribution="gumbel", mirror=True)
    assert (column(low_flows, "value"), codes(low_flows)) == (
        pytest.approx([-31.745], abs=5e-4),
        [],
    )


@pytest.mark.parametrize(
    ("operation", "fields"),
    [
        ("fits", {"distributions": ["gumbel"]}),
        ("exceedance", {"distribution": "gumbel", "at": [2]}),
    ],
)
def test_every_fit_of_minima_can_be_mirrored(client, operation, fields):
    sent = {"values": LOW_FLOWS, "tail": "lower"} | fields
    assert "not_mirrored" in codes(answer(client, operation, **sent))
    reply = answer(client, operation, **sent, mirror=True)
    assert "not_mirrored" not in codes(reply)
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


@pytest.mark.parametrize(("dust", "fit"), [(1e-15, LOGS), (3e-7, {"distribution": "lognormal"})])
def test_rounding_dust_under_logarithms_is_announced(client, dust, fit):
    message = warning(low(client, with_dust(dust), [2, 10], **fit), "near_zero")
    advised = float(message.rpartition("`zero_below` to ")[2].rstrip("."))
    cleared = low(client, with_dust(dust), [2, 10], **fit, zero_below=advised)
    assert cleared["rows"] == low(client, CREEK, [2, 10], **fit)["rows"]


@pytest.mark.parametrize("dust", [1e-15, -1e-15])
def test_zero_below_makes_dust_a_dry_year(client, dust):
    low_flows = low(client, with_dust(dust), [2, 10], **LOGS, zero_below=1e-9)
    assert column(low_flows, "value") == pytest.approx([1.2886, 0.46561], rel=5e-5)


@pytest.mark.parametrize(("dust", "family"), [(-1e-15, "log_pearson3"), (-2e-9, "weibull")])
def test_negative_dust_is_refused_with_the_way_out(client, dust, family):
    sent = {"values": with_dust(dust), "tail": "lower", "distribution": family}
    problem = refusal(client, "return-levels", **sent)
    assert problem["code"] == "negative_value"
    assert "`zero_below`" in problem["detail"]


@pytest.mark.parametrize(("family", "zeros"), [("gev", 4), ("pearson3", 3)])
def test_dry_years_under_a_family_with_no_zeros_are_announced(client, family, zeros):
    values = [0 if index in (4, 8, 13)[: zeros - 1] else each for index, each in enumerate(CREEK)]
    message = warning(low(client, values, [10], distribution=family), "zeros_not_modelled")
    for named in ("log_pearson3", "weibull", "lognormal", "gamma"):
        assert named in message
        assert column(low(client, values, [10], distribution=named), "value") == [0]


@pytest.mark.parametrize(
    ("wet", "family"), [([0.3, 0.5], "log_pearson3"), ([], "weibull"), ([0.2], "gev")]
)
def test_a_stream_that_is_mostly_dry_has_low_flows_of_zero(client, wet, family):
    values = [0] * 9 + wet + [0] * (11 - len(wet))
    low_flows = low(client, values, [2, 10], distribution=family)
    assert column(low_flows, "value") == column(low_flows, "upper") == [0, 0]
    share = {"series": None, "parameter": "zero_share", "value": 1 - len(wet) / 20}
    assert low_flows["tables"]["parameters"] == [pytest.approx(share)]
    sent = {"values": values, "tail": "lower", "distribution": family}
    assert "<path" in client.post("/v1/return-levels?format=svg", json=sent).text


def test_a_level_above_zero_is_not_given_without_a_fit(client):
    low_flows = low(client, [0] * 8 + [0.3, 0.5], [1.1, 10], distribution="log_pearson3")
    assert column(low_flows, "value") == [None, 0]
    assert "1.1" in warning(low_flows, "no_fit")


@pytest.mark.parametrize(
    ("fields", "named"),
    [({"calibrate": True}, "the calibrated level"), ({"distribution": "normal"}, "the level")],
)
def test_a_negative_low_flow_is_announced(client, fields, named):
    message = warning(low(client, LOW_FLOWS, [100], **fields), "negative_level")
    assert f"{named} for 100" in message
    assert "the lower limit for 100" in message
