"""The coverage of the limits of flow duration and of peaks over a threshold."""

from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import product

from benchmarks.harness import Line
from tests.core.frequency import events
from tests.core.sample import rivers

RECORDS = 2000


def of_flow_duration(years: int) -> list[Line]:
    return [
        Line(
            f"Flow duration, {years} years, exceedance {p}",
            "95%",
            100 * share,
            "% covered",
            "",
            at_least=90,
        )
        for p, share in zip(rivers.EXCEEDANCES, rivers.coverage(years, RECORDS), strict=True)
    ]


def of_thresholds(case: tuple[str, float]) -> list[Line]:
    work = f"60 events, `{case[0]}`, shape {case[1]}"
    return [
        Line(
            f"{work}, {period} years", "95%", 100 * share, "% covered", "", at_least=93, at_most=97
        )
        for period, share in zip(events.PERIODS, events.coverage(*case, RECORDS), strict=True)
    ]


def measure() -> Iterator[Line]:
    cases = product(("mle", "l_moments"), (-0.1, 0.1, 0.3))
    with ProcessPoolExecutor() as pool:
        for lines in (*pool.map(of_flow_duration, (5, 10, 30)), *pool.map(of_thresholds, cases)):
            yield from lines
