"""How often regional limits hold the truth, and how great the risk of a design life really is."""

from collections.abc import Iterator

from benchmarks.harness import Line
from tests.core.design import drawn

REGIONS, RECORDS = 500, 12_000
_REGIONS = {
    "one site of 11 years and 19 of 40": {"sizes": [11] + [40] * 19},
    "10 sites of 15 years": {"sizes": [15] * 10},
    "10 sites of 30 years, with a shape of 0.3": {"sizes": [30] * 10, "shape": 0.3},
    "20 unlike sites of 30 years": {"sizes": [30] * 20, "cv_sd": 0.2, "shape_sd": 0.08},
}


def measure() -> Iterator[Line]:
    for method, regions in (("index_flood", REGIONS), ("regional_predictive", REGIONS // 2)):
        for words, region in _REGIONS.items():
            share = 100 * drawn.share_covered(method, regions=regions, **region)
            work = f"95% limits of `{method}` for 100 years: {words}, correlated at 0.5"
            yield Line(work, "the truth", share, "% covered", f"{regions} regions", at_least=90)
    for n, has_change in ((12, False), (40, False), (40, True)):
        risks = 100 * drawn.true_risks(n, RECORDS, has_change)
        work = f"A risk of 20% in 50 years, from {n} years{', under a change' * has_change}"
        detail = f"standard error {risks.std() / len(risks) ** 0.5:.2f}; {len(risks):,} records"
        yield Line(work, "20%", risks.mean(), "% of lives", detail, at_least=19, at_most=21)
