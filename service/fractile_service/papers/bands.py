"""Csörgő and Viharos (1989): Table I, its limit, and the coverage study.

band_constants.csv holds Table I by 1 − p and 1 − α, beside independent recomputations with
100,000 samples of 100 and, in the limit, with 200,000 Brownian paths.
"""

import math
from collections.abc import Iterator
from functools import partial

from fractile_service.answer import Answer
from fractile_service.charts.rows import grouped
from fractile_service.papers import experiment

# At n = 100 the statistic moves in steps of up to 0.05, and two runs may land on neighbours.
_STEP_SLACK = 0.06
_LIMIT_SLACK = 0.02
# The parents of the coverage study, each with its 0.9-quantile.
_PARENTS = (
    ({"distribution": "exponential", "scale": 1}, math.log(10)),
    ({"distribution": "weibull", "scale": 1, "shape": 2}, math.sqrt(math.log(10))),
)
# The range of each band's four coverages, in per cent: as printed, and recomputed.
_COVERAGES = {"rank": ((90, 92), (90, 92)), "bootstrap": ((97, 99), (96, 99))}


def constants(sample_size: int | None, effort: experiment.Effort) -> Iterator[experiment.Part]:
    """Table I with samples of 100, or its limit where that has been recomputed."""
    column = "independent" if sample_size else "independent_limit"
    slack = _STEP_SLACK if sample_size else _LIMIT_SLACK

    def read(group: list[dict[str, str]], answers: list[Answer]) -> Iterator[experiment.Cell]:
        for known, row in zip(group, answers[0].rows, strict=True):
            error = row["constant_se"]
            allowed = max(slack, experiment.STANDARD_ERRORS * error * math.sqrt(2))
            case = f"p={1 - row['probability']:.2f} α={1 - row['confidence']:.2f}"
            published = experiment.figure(known["published"], slack=allowed)
            independent = experiment.figure(known[column], slack=allowed)
            yield experiment.Cell(case, row["constant"], error, published, independent)

    rows = [row for row in experiment.known_figures("band_constants") if row[column]]
    for (probability,), group in grouped(rows, "probability").items():
        body = {
            "probabilities": [float(probability)],
            "confidences": [float(row["confidence"]) for row in group],
            "sample_size": sample_size,
        }
        yield experiment.Part(
            "band-constants", [body | effort.fields(200_000)], partial(read, group)
        )


def coverage(effort: experiment.Effort) -> Iterator[experiment.Part]:
    """Section 4, with 5,000 samples for the paper's 500."""
    for parent, horizon in _PARENTS:
        for n in (50, 100):
            body = {
                "parent": parent,
                "sample_size": n,
                "confidence": 0.9,
                "bands": list(_COVERAGES),
                "constant": 1.1,
                "horizon": horizon,
                "replicas": 2 * n,
            }
            read = partial(_coverage_cells, f"{parent['distribution']} n={n}")
            yield experiment.Part("band-coverage", [body | effort.fields(5_000)], read)


def _coverage_cells(case: str, answers: list[Answer]) -> Iterator[experiment.Cell]:
    for row in answers[0].rows:
        figures = []
        for low, high in _COVERAGES[row["band"]]:
            error = math.sqrt(low * (100 - low) / answers[0].meta["simulations"])
            reach = 0.5 + experiment.STANDARD_ERRORS * error
            figures.append(experiment.Figure(f"{low} to {high}", low - reach, high + reach))
        label = f"{case} {row['band']}"
        yield experiment.Cell(label, 100 * row["coverage"], 100 * row["coverage_se"], *figures)
