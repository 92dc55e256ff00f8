"""Pajari, Tikanmäki and Makkonen (2021), and the appendix of Makkonen and Pajari (2014).

bin_criterion.csv holds 10⁶·d_mse as printed in Tables 4 to 9, beside an independent
recomputation with scipy; its table `lines` is Table 4 with plain broken lines. parameters.csv
holds Table 10, and the same recomputation at n = 30.
"""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

from fractile_service.answer import Answer
from fractile_service.charts.rows import grouped
from fractile_service.papers.experiment import Cell, Effort, Figure, Part, figure, known_figures

PARENTS: dict[str, dict[str, Any]] = {
    "normal": {"distribution": "normal", "loc": 0, "scale": 1},
    "lognormal": {"distribution": "lognormal", "meanlog": 0, "sdlog": 1},
    "exponential": {"distribution": "exponential", "scale": 1},
    "gumbel": {"distribution": "gumbel", "loc": 0, "scale": 1},
    "weibull": {"distribution": "weibull", "scale": 1, "shape": 2},
}
# The numbers of samples behind the published figures and behind the independent ones.
_LINE_SAMPLES = 1_000_000, 500_000
_FIT_SAMPLES = 100_000, 200_000

# Table 1: parent, probability, n, rank, the mean that the text gives, and the exact mean.
_GUMBEL = {"distribution": "gumbel", "loc": 14, "scale": 5}
_RANKS = (
    (_GUMBEL, "0.50", 99, 50, None, "15.849"),
    (_GUMBEL, "0.50", 29, 15, None, "15.887"),
    (_GUMBEL, "0.98", 99, 98, None, "34.836"),
    (PARENTS["lognormal"], "0.99", 99, 99, "13.6", "13.549"),
)
# 2014: for each of the positions, the printed and the independent means, and the bin shares.
_PAIRS = {
    "weibull": ({"loc": ("4.127", "4.12"), "scale": ("2.173", "2.17")}, ("0.33333",) * 3),
    "gringorten": (
        {"loc": ("4.345", "4.34"), "scale": ("1.476", "1.47")},
        ("0.384", "0.237", "0.379"),
    ),
}
_PAIR_SAMPLES = 50_000


def table_1(_: Effort) -> Iterator[Part]:
    def read(answers: list[Answer]) -> Iterator[Cell]:
        for known, answer in zip(_RANKS, answers, strict=True):
            parent, probability, n, rank, printed, exact = known
            row, case = answer.rows[0], f"{parent['distribution']} rank {rank} of {n}"
            published = figure(printed, row["sd"] / math.sqrt(10_000)) if printed else None
            yield Cell(f"{case}: mean", row["mean"], None, published, figure(exact))
            stated = figure(probability, slack=0)
            yield Cell(f"{case}: mean probability", row["mean_probability"], None, stated, stated)

    bodies = [{"parent": row[0], "sample_sizes": [row[2]], "ranks": [row[3]]} for row in _RANKS]
    yield Part("order-statistic-limits", bodies, read)


def criterion_table(table: str, effort: Effort) -> Iterator[Part]:
    """One of Tables 4 to 9, or `lines`, with as many samples as the paper drew."""
    rows = [row for row in known_figures("bin_criterion") if row["table"] == table]
    samples = _LINE_SAMPLES if table in ("4", "lines") else _FIT_SAMPLES
    for (parent, n), group in grouped(rows, "parent", "sample_size").items():
        estimators = [
            {key: row[key] for key in ("method", "positions") if row[key]} for row in group
        ]
        body = {"parent": PARENTS[parent], "sample_size": int(n), "estimators": estimators}
        body |= effort.fields(samples[0])
        yield Part("bin-criterion", [body], partial(_criterion_cells, group, *samples))


def _criterion_cells(
    group: list[dict[str, str]], their_count: int, independent_count: int, answers: list[Answer]
) -> Iterator[Cell]:
    """Compare each d_mse above its floor of noise, which falls with the number of samples."""
    count, bins = answers[0].meta["simulations"], answers[0].meta["bins"]
    for known, row in zip(group, answers[0].rows, strict=True):
        value, error, floor = (1e6 * row[key] for key in ("d_mse", "d_mse_se", "noise_floor"))
        shift = floor * (1 - count / independent_count)
        independent_error = float(known["independent_se"])
        independent = figure(known["independent"], error, independent_error, shift=shift)
        published: Figure | None = None
        if known["published"]:
            their_floor = floor * count / their_count
            their_error = error * math.sqrt(count / their_count)
            if known["table"] == "4":  # The paper counted one hit a sample, which is noisier.
                their_floor = 1e6 * (bins - 1) / (bins**2 * their_count)
                signal = max(value - floor, 0.0)
                their_error = math.sqrt((4 * signal + 2 * their_floor) * their_floor / bins)
            published = figure(known["published"], error, their_error, shift=floor - their_floor)
        names = (known["parent"], f"n={known['sample_size']}", known["method"], known["positions"])
        yield Cell(" ".join(names).strip(), value, error, published, independent)


def table_10(effort: Effort) -> Iterator[Part]:
    groups = grouped(known_figures("parameters"), "parent", "sample_size", "method")
    for (parent, n, method), group in groups.items():
        estimators = [{"method": method}]
        body = {"parent": PARENTS[parent], "sample_size": int(n), "estimators": estimators}
        means = {row["parameter"]: (row["published"], row["independent"]) for row in group}
        read = partial(_parameter_cells, f"{parent} n={n} {method}", means, *_FIT_SAMPLES)
        yield Part("bin-criterion", [body | effort.fields(_FIT_SAMPLES[0])], read)


def pairs_2014(effort: Effort) -> Iterator[Part]:
    """A line through two points on Gumbel paper, for a parent of mean 5 and deviation 2."""
    parent = {"distribution": "gumbel", "loc": 4.099918, "scale": 1.559394}

    def read(positions: str, answers: list[Answer]) -> Iterator[Cell]:
        means, shares = _PAIRS[positions]
        yield from _parameter_cells(positions, means, _PAIR_SAMPLES, _FIT_SAMPLES[1], answers)
        for share, row in zip(shares, answers[0].tables["bins"], strict=True):
            known = _simulated(share, _FIT_SAMPLES[1], row["share_se"], answers[0])
            case = f"{positions}: share of bin {row['bin']}"
            yield Cell(case, row["share"], row["share_se"], None, known)

    for positions in _PAIRS:
        estimators = [{"method": "least_squares_paper", "positions": positions}]
        body = {"parent": parent, "sample_size": 2, "estimators": estimators}
        yield Part("bin-criterion", [body | effort.fields(1_000_000)], partial(read, positions))


def _parameter_cells(
    case: str,
    means: dict[str, tuple[str, str]],
    their_count: int,
    independent_count: int,
    answers: list[Answer],
) -> Iterator[Cell]:
    rows = {row["parameter"]: row for row in answers[0].tables["parameters"]}
    for name, (published, independent) in means.items():
        error = rows[name]["mean_se"]
        printed = _simulated(published, their_count, error, answers[0])
        recomputed = _simulated(independent, independent_count, error, answers[0])
        yield Cell(f"{case}: mean {name}", rows[name]["mean"], error, printed, recomputed)


def _simulated(text: str, count: int, error: float, answer: Answer) -> Figure | None:
    """A mean of `count` samples, if it is known. `error` is that of the same mean in `answer`."""
    theirs = error * math.sqrt(answer.meta["simulations"] / count)
    return figure(text, error, theirs) if text else None
