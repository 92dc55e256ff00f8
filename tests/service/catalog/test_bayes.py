"""The methods with a posterior, and `backtest` over HTTP, from files and as jobs."""

import pandas as pd
import pytest

from fractile import backtest, return_levels
from fractile_service.limits import Limits
from fractile_service.operations.table import OPERATIONS
from fractile_service.operations.work import prepare
from tests.core.evaluation.test_backtest import network
from tests.service import harness
from tests.service.calls import answer, codes, column, refusal, upload

RIVERS = {f"river {key}": peaks.round(1).tolist() for key, peaks in network(12, 45).items()}
YEARS = list(range(1976, 2021))
STACKED = (
    pd.DataFrame(RIVERS, YEARS)
    .melt(var_name="station", ignore_index=False)
    .to_csv(index_label="year")
)
FIELDS = {
    "return-levels": {"method": "bayes"},
    "exceedance": {"method": "bayes", "at": [250]},
    "fits": {"methods": ["bayes"], "distributions": ["gev"]},
}


@pytest.mark.slow
@pytest.mark.parametrize("operation", FIELDS)
def test_meta_gives_the_prior_in_force(client, operation):
    def meta(**prior):
        reply = answer(client, operation, series=RIVERS, **FIELDS[operation], **prior)["meta"]
        return reply["shape_prior"], reply["shape_prior_source"]

    assert meta() == ({"mean": 0.07, "sd": 0.25}, "default")
    assert meta(shape_prior={"mean": 0, "sd": 0.2}) == ({"mean": 0, "sd": 0.2}, "given")
    learnt = return_levels(RIVERS, method="bayes", shape_prior="network")["river 0"].fit.shape_prior
    assert meta(shape_prior="network") == (vars(learnt), "network")


@pytest.mark.slow
def test_a_form_takes_a_prior_by_name_or_in_parts(client):
    for fields, sent in (
        ({"shape_prior": "network"}, "network"),
        ({"shape_prior.mean": 0, "shape_prior.sd": 0.1}, {"mean": 0, "sd": 0.1}),
    ):
        levels = upload(client, "return-levels", STACKED, method="bayes", **fields).json()
        same = answer(client, "return-levels", series=RIVERS, method="bayes", shape_prior=sent)
        assert levels["rows"] == same["rows"]
        assert None not in column(levels, "calibrated_value")


def test_a_prior_is_no_answer_if_every_station_fails(client):
    problem = refusal(client, "return-levels", series={"a": [1, 2], "b": [3]}, method="bayes")
    assert problem["code"] == "too_few_values"


def test_a_prior_with_no_spread_is_refused(client):
    sent = {"series": RIVERS, "method": "bayes", "shape_prior": {"mean": 0.1, "sd": 0}}
    problem = refusal(client, "return-levels", **sent)
    assert problem["errors"][0]["pointer"] == "/shape_prior/sd"
    assert "above 0" in problem["detail"]


@pytest.mark.slow
def test_a_backtest_is_the_same_from_json_a_file_a_job_and_the_library(server):
    verdicts = answer(server.client, "backtest", series=RIVERS, times=YEARS)
    labels = ["l_moments (gev)", "predictive (gev)", "predictive (gev, network prior)"]
    assert column(verdicts, "estimator")[::3] == labels
    assert verdicts["meta"]["recommended"] == vars(backtest(RIVERS).recommended)
    assert column(verdicts, "exceedances") == backtest(RIVERS).exceedances.tolist()
    assert (len(verdicts["tables"]["by_shape"]), len(verdicts["tables"]["bins"])) == (27, 93)
    job = upload(server.client, "backtest/jobs", STACKED).headers["Location"]
    for other in (
        upload(server.client, "backtest", STACKED).json(),
        harness.result(server.client, job),
    ):
        assert (other["rows"], other["tables"]["bins"]) == (
            verdicts["rows"],
            verdicts["tables"]["bins"],
        )
        assert codes(other) == codes(verdicts)


def test_chunks_that_cut_through_splits_give_the_same_answer(monkeypatch):
    estimators = [{"method": "bayes", "shape_prior": "network"}, {"method": "mle"}]
    body = {"series": RIVERS, "estimators": estimators, "splits": 3}
    whole = prepare(OPERATIONS["backtest"], body, Limits()).run()
    monkeypatch.setattr("fractile.costs.held_out", lambda *_: 0.2)
    work = prepare(OPERATIONS["backtest"], body, Limits())
    cut = work.merge(map(work.chunk, range(work.chunks)))
    assert work.chunks > 6
    assert (cut.meta, cut.tables["bins"]) == (whole.meta, whole.tables["bins"])
    assert cut.rows == [pytest.approx(row) for row in whole.rows]
