"""How often the limits of fitted percentiles, B-lives and forecasts hold the truth."""

from collections.abc import Iterator

from benchmarks.harness import Line
from tests.core.lab_and_life import coverage

SAMPLES = 4000


def _line(work: str, held: list[bool], at_least: float, at_most: float | None = None) -> Line:
    share, detail = 100 * sum(held) / len(held), f"{len(held):,} samples"
    return Line(work, "the truth", share, "% covered", detail, at_least=at_least, at_most=at_most)


def measure() -> Iterator[Line]:
    for size in (12, 24):
        for limits, words in (([0.4], "one limit"), ([0.2, 0.4, 0.6], "three limits")):
            work = f"Upper 95% limit of the 95th percentile: {size} results, 40% under {words}"
            yield _line(work, coverage.of_percentile(size, limits, SAMPLES), 93, 97)
    for shape, ahead in ((0.8, 0.3), (2, 0.1), (2, 0.5), (4, 0.3)):
        work = f"95% limits of a forecast: 30 of 300 failed, shape {shape}, {ahead} of a life ahead"
        yield _line(work, coverage.of_forecast(shape, ahead, SAMPLES // 4), 90)
    for units in (50, 100, 300):
        work = f"95% limits of a Weibull B10 life: a tenth of {units} units failed"
        yield _line(work, coverage.of_b10(units, SAMPLES // 2), 90)
    for units in (40, 150):
        for fit in (False, True):
            work = (
                f"95% limits of the median, {'fitted' if fit else 'by ranks'}: {units} late units"
            )
            yield _line(work, coverage.of_late_median(units, fit, SAMPLES // 2), 90)
