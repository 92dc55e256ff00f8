"""How long the API takes to refuse the requests of the tests of its limits."""

import tempfile
from collections.abc import Iterator
from functools import partial

import numpy as np
import orjson

from benchmarks.harness import Line, best_times
from tests.service import harness
from tests.service.http import test_limits as limits


def slowest_refusal(server: harness.Fractile) -> Line:
    cases = [(route, body()) for route, body, _ in limits.BEYOND.values()]
    cases += [("return-levels", body) for body in limits.bad_lists("return-levels")]
    bodies = [
        (route, orjson.dumps(body) if isinstance(body, dict) else body) for route, body in cases
    ]
    largest = orjson.dumps(
        {"values": np.random.default_rng(0).gumbel(size=2_000_000).round(4).tolist()}
    )
    [accepted] = best_times(partial(server.client.post, "/v1/quantiles", content=largest), repeat=2)
    refused = best_times(*(partial(limits.refused, server, *case) for case in bodies), repeat=1)
    return Line(
        f"The slowest refusal of {len(cases)} requests beyond a limit or full of bad items",
        "`quantiles` of 2,000,000 values, the most that are accepted",
        max(refused) / accepted,
        "times as long",
        f"{max(refused):.2f} s against {accepted:.2f} s",
        at_most=2,
        goal=4,
    )


def measure() -> Iterator[Line]:
    with tempfile.TemporaryDirectory() as folder, harness.serve(folder, workers=0) as server:
        yield slowest_refusal(server)
