"""The note "Percentile estimates related to exponential and Pareto distributions".

percentile_note.csv holds its Tables 2 and 3, beside an independent integration.
"""

from collections.abc import Iterator
from functools import partial

from fractile_service.answer import Answer
from fractile_service.charts.rows import grouped
from fractile_service.papers.experiment import Cell, Effort, Part, figure, known_figures

_PARENTS = {
    "exponential": {"distribution": "exponential", "scale": 10},
    "pareto": {"distribution": "pareto", "scale": 10.7, "shape": 2.9},
}
_SAMPLE = [1, 5, 80, 300]
_PROBABILITIES = [0, 0.5, 0.51, 0.75, 0.95, 1]
# The note's methods 1, 2 and 3, with its quantiles of that sample.
_QUANTILES = {
    "inverted_cdf": "1 5 80 80 300 300",
    "hazen": "1 42.5 45 190 300 300",
    "linear": "1 42.5 44.75 135 267 300",
}


def tables(_: Effort) -> Iterator[Part]:
    bodies = [
        {"values": _SAMPLE, "probabilities": _PROBABILITIES, "method": method}
        for method in _QUANTILES
    ]
    yield Part("quantiles", bodies, _example_cells)
    groups = grouped(known_figures("percentile_note"), "parent", "sample_size", "method")
    for (parent, n, method), group in groups.items():
        body = {
            "parent": _PARENTS[parent],
            "sample_sizes": [int(n)],
            "probabilities": [0.95],
            "methods": [method],
            "confidence": 0.9,
        }
        read = partial(_limit_cells, f"{parent} n={n} {method}", group)
        yield Part("order-statistic-limits", [body], read)


def _example_cells(answers: list[Answer]) -> Iterator[Cell]:
    for (method, printed), answer in zip(_QUANTILES.items(), answers, strict=True):
        for text, row in zip(printed.split(), answer.rows, strict=True):
            case = f"example {method} p={row['probability']:g}"
            yield Cell(case, row["value"], None, figure(text, slack=0), None)


def _limit_cells(case: str, group: list[dict[str, str]], answers: list[Answer]) -> Iterator[Cell]:
    row = answers[0].rows[0]
    for known in group:
        # The note drew a million samples. A limit's error is up to about three times a mean's.
        error = row["sd"] / 1000 * (1 if known["figure"] == "mean" else 3)
        published = figure(known["published"], error)
        exact = figure(known["independent"], slack=1e-5)
        yield Cell(f"{case}: {known['figure']}", row[known["figure"]], None, published, exact)
