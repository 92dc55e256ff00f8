"""`return-levels`, `fits` and `exceedance` over HTTP."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from fractile import InputError
from fractile.distributions.registry import FAMILIES
from fractile.estimators.methods import METHODS
from fractile_service.limits import Limits
from fractile_service.operations.table import OPERATIONS
from fractile_service.operations.work import prepare
from tests.reference import SERIES
from tests.service.calls import answer, answered, codes, column

PIRIE = SERIES["portpirie"]


def test_missing_values_are_dropped_and_counted(client):
    values = [31, None, 44, 38, None, 57, 49, 35]
    levels = answer(
        client,
        "return-levels",
        values=values,
        distribution="gumbel",
        method="mle",
        return_periods=[100],
    )
    assert levels["rows"][0]["value"] == pytest.approx(71.1722991636325, rel=1e-8)
    assert (levels["meta"]["sample_size"], levels["meta"]["seed"]) == (6, 0)
    assert "missing_values" in codes(levels)


def test_one_series_with_no_fit_leaves_the_others_answered(client):
    series = {"creek": SERIES["orestimba_b17c"], "river": SERIES["potomac"], "flat": [1] * 9}
    levels = answer(
        client, "return-levels", series=series, method="mle", probabilities=[0.99], simulations=100
    )
    [row] = answered(levels["rows"])
    assert (row["series"], row["return_period"], round(row["value"])) == ("river", 100, 400_548)
    failures = {each["series"]: each["code"] for each in levels["warnings"]}
    assert (failures["creek"], failures["flat"]) == ("no_fit", "constant_sample")


def test_a_fit_that_does_not_exist_is_a_422(client):
    body = {"values": SERIES["orestimba_b17c"], "method": "mle"}
    response = client.post("/v1/return-levels", json=body)
    assert (response.status_code, response.json()["code"]) == (422, "no_fit")
    assert "l_moments" in response.json()["detail"]


def test_the_curve_changes_no_row_and_spans_the_record(client):
    plain = answer(client, "return-levels", values=PIRIE, return_periods=[20])
    drawn = answer(client, "return-levels", values=PIRIE, return_periods=[20], curve=True)
    assert (drawn["rows"], drawn["warnings"]) == (plain["rows"], plain["warnings"])
    curve, observed = drawn["tables"]["curve"], drawn["tables"]["observations"]
    for end in (0, -1):
        assert curve[end]["return_period"] == pytest.approx(observed[end]["return_period"])
    assert (np.diff([point["value"] for point in curve]) > 0).all()


def test_low_flows_count_return_periods_from_below(client):
    levels = answer(client, "return-levels", values=PIRIE, tail="lower", return_periods=[10])
    assert levels["rows"][0]["probability"] == 0.1
    assert levels["tables"]["observations"][0]["return_period"] == pytest.approx(66)


def test_figures_of_fit_agree_with_scipy(client):
    [row] = answer(client, "fits", values=PIRIE, distributions=["gumbel"], methods=["mle"])["rows"]
    loc, scale = stats.gumbel_r.fit(PIRIE)
    known = {"loc": loc, "scale": scale}
    distance = stats.goodness_of_fit(
        stats.gumbel_r, PIRIE, known_params=known, n_mc_samples=2, rng=0
    )
    assert row["log_likelihood"] == pytest.approx(stats.gumbel_r.logpdf(PIRIE, loc, scale).sum())
    assert row["aic"] == pytest.approx(4 - 2 * row["log_likelihood"])
    assert row["anderson_darling"] == pytest.approx(distance.statistic)
    variates = stats.gumbel_r.ppf(np.arange(1, 66) / 66)
    assert row["ppcc"] == pytest.approx(stats.pearsonr(sorted(PIRIE), variates).statistic)


def test_fits_explains_each_null(client):
    sent = {"distributions": ["gev", "gumbel", "gamma", "pareto"], "methods": ["mle"]}
    fits = answer(client, "fits", values=SERIES["orestimba_b17c"], unit="m AOD", **sent)
    assert [row["aic"] is None for row in fits["rows"]] == [True, False, True, True]
    assert fits["rows"][3]["anderson_darling"] is None
    assert {"no_fit", "zeros", "not_comparable", "impossible_value"} <= set(codes(fits))


def test_fits_compares_all_families_on_the_same_values(client):
    sent = {"distributions": ["gumbel", "gamma"], "methods": ["mle"]}
    floods = SERIES["orestimba_b17c"]
    with_zeros, without = (
        column(answer(client, "fits", values=each, **sent), "aic")
        for each in (floods, [flood for flood in floods if flood])
    )
    assert with_zeros == pytest.approx(without)


def test_exceedance_of_a_sample_inverts_its_quantiles(client):
    exceedances = answer(client, "exceedance", values=[12, 15, 21, 30], at=[12, 18, 30, 31])
    assert [row["probability"] for row in exceedances["rows"]] == [0.2, 0.5, 0.8, None]
    assert [row["return_period"] for row in exceedances["rows"]] == [1.25, 2, 5, None]
    assert codes(exceedances) == ["outside_sample"]


def test_exceedance_from_a_fit_inverts_its_return_levels(client):
    body = {"values": SERIES["potomac"], "distribution": "gev", "method": "mle"}
    [row] = answer(client, "exceedance", at=[400548.432866535], **body)["rows"]
    assert row["return_period"] == pytest.approx(100, rel=1e-5)


def test_exceedance_beyond_a_bound_says_why_it_has_no_return_period(client):
    parent = {"distribution": "gev", "loc": 100, "scale": 20, "shape": -0.25}
    exceedances = answer(client, "exceedance", parent=parent, at=[190])
    assert (
        exceedances["rows"][0]["exceedance_probability"],
        exceedances["rows"][0]["return_period"],
    ) == (
        0,
        None,
    )
    assert "bound is 180" in exceedances["warnings"][0]["message"]


def test_exceedance_keeps_its_digits_in_a_far_tail(client):
    parent = {"distribution": "normal", "loc": 0, "scale": 1}
    [row] = answer(client, "exceedance", parent=parent, at=[20])["rows"]
    assert row["return_period"] == pytest.approx(1 / stats.norm.sf(20))


AWKWARD = st.lists(
    st.sampled_from([0.0, 1.0, 1.0 + 1e-10, 2.0, 1e-300, 1e-9, 1e90, -3.0]) | st.floats(0.01, 100),
    min_size=1,
    max_size=12,
)


def check_answer_or_refusal(name, body):
    operation = OPERATIONS[name]
    try:
        computed = prepare(operation, body, Limits()).run()
    except InputError as error:
        assert error.field  # noqa: PT017
        return
    for rows, model in [
        (computed.rows, operation.row),
        *((computed.tables[t], m.row) for t, m in operation.tables.items()),
    ]:
        for row in rows:
            model.model_validate(row)
            assert np.isfinite([cell for cell in row.values() if isinstance(cell, float)]).all()


@pytest.mark.slow
@settings(max_examples=60)
@given(
    AWKWARD,
    st.sampled_from(list(FAMILIES)),
    st.sampled_from(list(METHODS)),
    st.sampled_from(["upper", "lower"]),
)
def test_awkward_samples_get_an_answer_or_a_refusal(values, family, method, tail):
    body = {"values": values, "tail": tail}
    fitted = body | {"distribution": family, "method": method}
    check_answer_or_refusal("fits", body | {"distributions": [family], "methods": [method]})
    check_answer_or_refusal("exceedance", fitted | {"at": [-1e308, 0, 1, 1e308]})
    if method != "least_squares_p":
        interval = "profile" if method == "mle" and tail == "upper" else "bootstrap"
        options = {"return_periods": [2, 1e6], "simulations": 100, "interval": interval}
        check_answer_or_refusal("return-levels", fitted | options)
