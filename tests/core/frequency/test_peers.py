"""Fits of seven real series against other tools.

fits.json holds levels by lmoments3; maxima of evd's likelihood, with profile limits; the
Mann-Kendall p; log-Pearson III by the station skew; and PeakFQ 7.1's printout.
"""

import json
from pathlib import Path

import numpy as np
import pytest

from fractile import fit, fits, quantiles, return_levels
from fractile.distributions.frozen import parameters_of
from fractile.errors import FitError
from fractile.frequency.limits.profile import ProfileCurve
from fractile.sample.trends import mann_kendall
from tests import reference
from tests.reference import SERIES

PEERS = json.loads((Path(reference.__file__).parent / "fits.json").read_text())


def having(key):
    return pytest.mark.parametrize("name", [name for name in PEERS if PEERS[name].get(key)])


def assert_levels(fitted, levels, rtol):
    periods = np.array(list(levels), dtype=float)
    np.testing.assert_allclose(fitted.quantile(1 - 1 / periods), list(levels.values()), rtol=rtol)


@having("l_moments_levels")
def test_l_moments(name):
    for family, levels in PEERS[name]["l_moments_levels"].items():
        assert_levels(fit(SERIES[name], distribution=family, method="l_moments"), levels, 1e-4)


@having("mle")
@pytest.mark.parametrize("family", ["gumbel", "gev"])
def test_maximum_likelihood(name, family):
    peer = PEERS[name]["mle"][family]
    if peer is None:
        with pytest.raises(FitError, match=r"tied 12 times.*l_moments"):
            fit(SERIES[name], distribution=family, method="mle")
        return
    fitted = fit(SERIES[name], distribution=family, method="mle")
    expected = [peer[key] for key in ("loc", "scale", "xi") if key in peer]
    assert list(fitted.distribution.parameters.values()) == pytest.approx(expected, rel=1e-5)
    compared = fits(SERIES[name], distributions=[family], methods=["mle"])
    assert -compared.log_likelihood == pytest.approx([peer["nll"]], 1e-10)
    assert_levels(fitted, peer["levels"], 1e-5)


@having("gev_100_profile_95")
def test_profile_limits(name):
    levels = return_levels(
        SERIES[name], method="mle", interval="profile", return_periods=[100], simulations=100
    )
    peer = PEERS[name]["gev_100_profile_95"]
    proven = quantiles(SERIES[name], [0.99]).lower[0]
    expected = [max(peer["lower"], proven), peer["upper"]]
    assert [*levels.lower, *levels.upper] == pytest.approx(expected, rel=1e-3)
    curve = ProfileCurve(parameters_of(levels.fit.distribution), np.sort(SERIES[name]), 0.025, -1)
    assert curve.quantile([0.99], [0.01])[0] == pytest.approx(peer["lower"], rel=1e-3)


@having("log_pearson3_moments")
def test_log_pearson3(name):
    peer = PEERS[name]["log_pearson3_moments"]
    fitted = fit(SERIES[name], distribution="log_pearson3", method="moments")
    expected = [peer["mean_log10"], peer["sd_log10"], peer["skew"]]
    assert list(fitted.distribution.parameters.values()) == pytest.approx(expected, rel=1e-9)
    assert_levels(fitted, peer["levels"], 1e-8)


@having("peakfq_7_1_levels")
def test_peakfq_to_its_four_digits(name):
    fitted = fit(SERIES[name], distribution="log_pearson3", method="moments")
    for period, printed in PEERS[name]["peakfq_7_1_levels"].items():
        assert round(float(fitted.quantile(1 - 1 / int(period)))) == printed


@having("mann_kendall_p")
def test_mann_kendall(name):
    assert mann_kendall(np.array(SERIES[name], float))[1] == pytest.approx(
        PEERS[name]["mann_kendall_p"]
    )
