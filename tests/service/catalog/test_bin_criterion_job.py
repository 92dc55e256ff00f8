"""Table 4 of Pajari et al. (2021), as a user would ask for it: a job of a million samples."""

import pytest

from tests.service import harness

PRINTED = {"weibull": 0.028, "blom": 6.97, "cunnane": 8.11, "gringorten": 10.1, "hazen": 13.7}
BODY = {
    "parent": {"distribution": "normal", "loc": 0, "scale": 1},
    "sample_size": 30,
    "estimators": [{"method": "broken_line_paper", "positions": name} for name in PRINTED],
    "simulations": 1_000_000,
}


@pytest.mark.slow
def test_a_job_reproduces_table_4(server):
    job = harness.result(server.client, harness.submit(server.client, "bin-criterion", BODY))
    # The printed 0.028 is the noise of counting hits; its true value is 0.
    d_mse = [row["d_mse"] * 1e6 for row in job["rows"]]
    assert d_mse == pytest.approx(list(PRINTED.values()), rel=0.03, abs=0.03)
