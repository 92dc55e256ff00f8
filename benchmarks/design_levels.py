"""The default level on records whose shapes are drawn from its prior: its rate and its limits."""

from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from benchmarks.harness import Line
from tests.core.frequency import drawn

RECORDS = 24_000
_PARTS = 48


def measure() -> Iterator[Line]:
    with ProcessPoolExecutor() as pool:
        for kind in (*drawn.KINDS, drawn.FIXED):
            parts = pool.map(partial(drawn.outcomes, kind, RECORDS // _PARTS), range(_PARTS))
            chances, covered = np.hstack(list(parts))
            withheld, chances = np.isnan(chances).sum(), chances[~np.isnan(chances)]
            years = 1 / chances.mean()
            error = years**2 * chances.std() / np.sqrt(len(chances))
            detail = f"standard error {error:.1f}; {withheld} of {RECORDS:,} had no level"
            work = f"The 100-year design level, {kind}"
            bounds = {"goal": 97} if kind == drawn.FIXED else {"at_least": 97, "at_most": 103}
            yield Line(work, "100 years", years, "years", detail, **bounds)
            share = 100 * covered.mean()
            yield Line("Its limits", "95%", share, "% covered", "", at_least=94, at_most=96)
