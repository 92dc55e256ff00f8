"""The third contract: whatever the record, no operation gives a figure that cannot be right.

The records are awkward but real in kind, and the options are the defaults.
"""

from dataclasses import replace
from itertools import groupby

import numpy as np
import pytest
from scipy import signal

from fractile import InputError
from tests.service.operations.cases import each_case

LEVELS = ("value", "lower", "upper", "median", "calibrated_value", "intensity", "bound")
CHOICES = {"distribution", "distributions", "methods", "return_periods", "probabilities", "ages"}
# The rows of one curve agree in these columns.
CURVES = ("series", "duration", "distribution", "method", "month", "day")


def awkward_record(generator, n, size):
    """Values that cannot be negative, with gaps, and for each its censoring."""
    shocks = generator.normal(size=n)
    if generator.random() < 0.25:
        shocks = signal.lfilter([0.6], [1, -0.8], shocks)
    values = size * np.exp(generator.choice([0.1, 0.5, 1.2]) * shocks)
    if generator.random() < 0.3:  # A tail that ends, or that nearly reaches 0.
        values = size * (1.02 - generator.random(n) ** 3)
    if generator.random() < 0.3:
        values[generator.random(n) < generator.choice([0.05, 0.3, 0.7])] = 0
    if generator.random() < 0.3:
        values[generator.integers(n)] *= generator.choice([0.03, 8])
    values = np.round(values / size, generator.choice([1, 3, 3])) * size
    censoring = np.full(n, None)
    if generator.random() < 0.4:
        side = generator.choice(["left", "right"])
        limit = np.quantile(values[values > 0], 0.3 if side == "left" else 0.9)
        is_hidden = values < limit if side == "left" else values > limit
        values[is_hidden], censoring[is_hidden] = limit, str(side)
    is_missing = generator.random(n) < generator.choice([0, 0.03])
    censoring[is_missing] = None
    return np.where(is_missing, None, values).tolist(), censoring.tolist()


def with_defaults(case, generator):
    options = {name: each for name, each in case.options.items() if name not in CHOICES}
    if "tail" in case.fields and "threshold" not in case.fields:
        options["tail"] = str(generator.choice(["upper", "lower"]))
    if "parent" in case.fields and generator.random() < 0.5:
        options["distribution"] = "gev"
    return replace(case, options=options | ({"curve": True} if "curve" in case.fields else {}))


def assert_within_limits(row):
    for name in {"value", "median", "observed_return_period"} & row.keys():
        if "lower" in row:
            assert_ordered(row, "lower", name, "upper")
    for name in ("probability", "return_period"):
        if f"{name}_lower" in row:
            assert_ordered(row, f"{name}_lower", name, f"{name}_upper")


def assert_ordered(row, *names):
    given = [row[name] for name in names if row[name] is not None]
    assert given == sorted(given), row


def assert_rising(rows):
    def curve_of(row):
        return [str(row.get(name)) for name in CURVES]

    for _, curve in groupby(sorted(rows, key=curve_of), curve_of):
        points = [
            (row.get("probability") or 1 - row["exceedance_probability"], row["value"])
            for row in curve
            if row["value"] is not None and (row.get("probability") or "probability" not in row)
        ]
        levels = [value for _, value in sorted(points)]
        assert levels == sorted(levels)


def assert_accounted_for(answer, values):
    """Every observation is counted as used, or a warning counts it as missing."""
    used = answer.meta.get("sample_sizes", {}).get("tried")
    if used is None:  # A backtest has no size for each station.
        assert "stations" in answer.rows[0]
        return
    assert used == len(values) - values.count(None)
    told = [each["message"] for each in answer.warnings if each["code"] == "missing_values"]
    assert bool(told) == (None in values)
    assert all(str(values.count(None)) in message for message in told)


def try_records(case, seeds):
    answered = 0
    for seed in seeds:
        generator = np.random.default_rng(seed)
        values, censoring = awkward_record(generator, len(case.times), np.median(case.values()))
        outcome = with_defaults(case, generator).outcome(values, censoring=censoring)
        if isinstance(outcome, InputError):
            assert outcome.field is not None, (seed, outcome.message)
            continue
        answered += 1
        assert_accounted_for(outcome, values)
        for rows in (outcome.rows, outcome.tables.get("curve", [])):
            for row in rows:
                assert_within_limits(row)
                assert not [name for name in LEVELS if (row.get(name) or 0) < 0], (seed, row)
            if (
                rows
                and "value" in rows[0]
                and {"probability", "exceedance_probability"} & {*rows[0]}
            ):
                assert_rising(rows)
    assert answered >= len(seeds) / 3


@each_case()
def test_no_answer_is_impossible(case):
    try_records(case, range(12))


@pytest.mark.slow
@each_case()
def test_nor_is_any_of_many_more(case):
    try_records(case, range(12, 100))
