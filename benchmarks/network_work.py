"""A made-up network of gauges, and a program that computes its return levels with limits.

`python -P network_work.py STATIONS [METHOD]` answers two lines of input with "done": the first when
it is ready, and the second when it has computed the request. It runs on release 0.2.0 too.
"""

import sys

import numpy as np

from fractile_service.limits import Limits
from fractile_service.operations.table import OPERATIONS
from fractile_service.operations.work import prepare

# How many of 484 US gauges have a record of each length, from 11 years up.
_COUNTS = (
    "5 2 4 2 1 2 2 1 1 2 1 0 1 1 5 5 2 9 7 12 13 15 3 7 7 13 17 5 5 6 4 8 3 4 8 3 13 6 6 4 9 8 5 "
    "12 10 7 6 7 7 12 5 13 7 6 5 7 4 4 3 4 2 5 0 7 5 6 5 4 7 8 11 2 2 4 2 2 1 2 7 6 4 3 3 1 6 2 1 "
    "0 1 4 1 1 2 2 5 1 0 1 0 1 0 0 1"
)
LENGTHS = np.repeat(np.arange(11, 114), list(map(int, _COUNTS.split())))


def network(stations: int = len(LENGTHS)) -> dict[str, list[float]]:
    """Return made-up floods: GEV records with shapes around 0.15, to three digits."""
    generator, gauges = np.random.default_rng(0), {}
    for number, n in enumerate(np.resize(generator.permutation(LENGTHS), stations)):
        shape, variates = generator.normal(0.15, 0.15), generator.gumbel(size=n)
        peaks = np.maximum(1 + 0.45 * np.expm1(shape * variates) / shape, 0.05)
        gauges[f"{number:08}"] = [float(f"{each:.3g}") for each in peaks * generator.lognormal(8)]
    return gauges


def main(stations: str, method: str | None = None) -> None:
    body = {"series": network(int(stations)), "method": method}
    for number, _ in enumerate(sys.stdin):
        if number:
            prepare(OPERATIONS["return-levels"], body, Limits()).run()
        print("done", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
