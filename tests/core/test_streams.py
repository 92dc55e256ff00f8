"""Random numbers depend on the arguments alone, and never on an estimate of time."""

import inspect

import numpy as np
import pytest

from fractile import costs, simulation
from fractile.frequency.limits import calibration
from fractile.lifetimes.constants import cached_constant
from fractile.simulation import Streams
from fractile_service.limits import Limits
from fractile_service.operations.table import OPERATIONS
from fractile_service.operations.work import prepare
from tests.service.release.record import GUMBEL, LIVES, LOWS, PEAKS, WEIBULL

CRITERION = {"parent": GUMBEL, "sample_size": 12, "simulations": 9000}
LINES = CRITERION | {"estimators": [{"method": "hazen"}], "counting": "hits"}
BANDS = {"bands": ["rank", "density", "bootstrap"]}
CASES = [
    ("return-levels", {"values": PEAKS, "method": "l_moments", "simulations": 9000}),
    ("return-levels", {"values": LOWS, "distribution": "weibull", "tail": "lower"}),
    ("return-levels", {"values": PEAKS * 3, "method": "mle", "simulations": 200}),
    (
        "return-levels",
        {"values": PEAKS, "method": "l_moments", "calibrate": True, "return_periods": [50]},
    ),
    ("bin-criterion", CRITERION | {"estimators": [{"method": "mle"}, {"method": "broken_line"}]}),
    # Over half of these samples have no fit, and are replaced.
    (
        "bin-criterion",
        CRITERION
        | {
            "parent": GUMBEL | {"loc": 1},
            "estimators": [{"method": "moments", "distribution": "lognormal"}],
        },
    ),
    ("bin-criterion", LINES | {"simulations": 90_000}),
    ("bin-criterion", LINES | {"draws": 30, "simulations": 4000, "bins": 4}),
    ("band-constants", {"sample_size": 40, "simulations": 5000}),
    ("band-constants", {"simulations": 2000}),
    ("residual-life", BANDS | {"values": LIVES, "simulations": 3000}),
    (
        "band-coverage",
        BANDS
        | {"parent": WEIBULL, "sample_size": 20, "simulations": 100, "replicas": 100}
        | {"constant_simulations": 1000},
    ),
    (
        "order-statistic-limits",
        {"parent": GUMBEL, "sample_sizes": [30], "ranks": [3, 30], "simulations": 20_000},
    ),
]


def run(name, body):
    cached_constant.cache_clear()
    calibration.forget()
    work = prepare(OPERATIONS[name], body, Limits())
    answer = work.run()
    rows = [row for table in (answer.rows, *answer.tables.values()) for row in table]
    numbers = [cell for row in rows for cell in row.values() if isinstance(cell, int | float)]
    return work.simulation.chunks, numbers, answer.warnings


@pytest.mark.slow
@pytest.mark.parametrize(("name", "body"), CASES, ids=[name for name, _ in CASES])
def test_halving_every_cost_estimate_changes_results_by_rounding_at_most(name, body, monkeypatch):
    monkeypatch.setattr(simulation, "CHUNK_SECONDS", 0.0009)  # So that small work has many chunks.
    chunks, numbers, warnings = run(name, body)
    for label, estimate in inspect.getmembers(costs, inspect.isfunction):
        if estimate.__module__ == costs.__name__:
            monkeypatch.setattr(costs, label, lambda *a, of=estimate, **k: of(*a, **k) / 2)
    fewer, same_numbers, same_warnings = run(name, body)
    assert fewer < chunks
    assert same_numbers == pytest.approx(numbers, rel=1e-6, abs=1e-12)
    assert same_warnings == warnings


@pytest.mark.parametrize("most", [1, 7, 100])
def test_a_sample_has_the_same_random_numbers_in_every_range(most):
    streams, draw = Streams(3, size=10), np.random.Generator.standard_normal
    whole = np.concatenate([draw(simulation.generator(3, number), 10) for number in range(4)])
    for samples in (range(40), range(13, 14), range(9, 31)):
        blocks = list(streams.blocks(samples, draw, most))
        assert [number for block, _ in blocks for number in block] == list(samples)
        assert np.concatenate([drawn for _, drawn in blocks]).tolist() == whole[samples].tolist()
    picked = np.array([2, 9, 10, 37])
    assert streams.pick(picked, draw).tolist() == whole[picked].tolist()
