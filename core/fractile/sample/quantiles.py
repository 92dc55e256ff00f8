"""Sample quantiles with distribution-free limits."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from fractile import checks
from fractile.arrays import Flags, Floats, Real
from fractile.errors import Note, listed
from fractile.sample.definitions import (
    HarrellDavis,
    Interpolation,
    beyond_sample,
    canonical_method,
    quantile_rule,
    size_to_reach,
)
from fractile.sample.ranks import limit_ranks, size_for_limits


@dataclass(frozen=True)
class Quantiles:
    """One entry a probability. A limit that no rank can give is NaN, and its rank `None`."""

    probability: Floats
    value: Floats
    clamped: Flags
    lower: Floats
    upper: Floats
    lower_rank: tuple[int | None, ...]
    upper_rank: tuple[int | None, ...]
    coverage: tuple[float | None, ...]
    notes: tuple[Note, ...]


@dataclass(frozen=True)
class _Ranks:
    """All that depends on the size of a sample and not on its values."""

    rule: Interpolation | HarrellDavis
    lower_rank: tuple[int | None, ...]
    upper_rank: tuple[int | None, ...]
    coverage: tuple[float | None, ...]
    notes: tuple[Note, ...]


def quantiles(
    values: ArrayLike,
    probabilities: ArrayLike,
    *,
    method: str = "weibull",
    confidence: float | None = 0.95,
    sides: str = "both",
) -> Quantiles:
    """Quantiles of a sample, by default at the true rank probabilities m/(n + 1).

    That is equation 5 of Makkonen and Pajari (2014), and type 6 of Hyndman and Fan (1996).
    The limits are the equal-tailed pair of ranks from the binomial law.

    >>> quantiles([10, 20, 30, 40, 50, 60, 70], [0.25, 0.5]).value.tolist()
    [20.0, 40.0]
    """
    batch = checks.sorted_sample(values)[:, None]
    asked = checks.probabilities(probabilities, "probabilities", closed=True)
    found = batch_quantiles(batch, asked, method, confidence, sides)
    first = {name: getattr(found, name)[:, 0] for name in ("value", "lower", "upper")}
    return Quantiles(**vars(found) | first)


def batch_quantiles(
    batch: Floats, probabilities: Floats, method: str, confidence: float | None, sides: str
) -> Quantiles:
    """`quantiles` for a batch: `value`, `lower` and `upper` have a column for each sample."""
    n = len(batch)
    make = _cached_ranks if len(probabilities) * n <= 20_000 else _ranks
    recipe = make(n, tuple(probabilities.tolist()), method, confidence, sides)
    return Quantiles(
        probabilities,
        recipe.rule.apply(batch),
        recipe.rule.clamped.copy(),
        _at_ranks(batch, recipe.lower_rank),
        _at_ranks(batch, recipe.upper_rank),
        recipe.lower_rank,
        recipe.upper_rank,
        recipe.coverage,
        recipe.notes,
    )


def _at_ranks(batch: Floats, ranks: tuple[int | None, ...]) -> Real:
    values = batch.take([(rank or 1) - 1 for rank in ranks], axis=0)
    if None in ranks:
        values[[rank is None for rank in ranks]] = np.nan
    return values


def _ranks(
    n: int, asked: tuple[float, ...], method: str, confidence: float | None, sides: str
) -> _Ranks:
    method = canonical_method(method)
    probabilities = np.array(asked)
    rule = quantile_rule(n, probabilities, method)
    notes = _range_notes(n, probabilities, rule.clamped, method)
    if confidence is None:
        nothing = (None,) * len(asked)
        return _Ranks(rule, nothing, nothing, nothing, tuple(notes))
    risks = checks.tail_risks(confidence, sides)
    lower, upper, coverage = zip(*(limit_ranks(n, p, *risks) for p in asked), strict=True)
    for side, ranks, own in (("lower", lower, (risks[0], 0.0)), ("upper", upper, (0.0, risks[1]))):
        lacking = [p for p, rank in zip(asked, ranks, strict=True) if rank is None]
        if any(own) and lacking:
            worst = min(lacking) if side == "lower" else max(lacking)
            needed = size_for_limits(worst, *own)
            message = (
                f"No rank among {n:,} values gives the {side} limit for probability "
                f"{listed(lacking)}. {_remedy(worst, needed.sample_size if needed else None)}"
            )
            notes.append(Note(f"no_{side}_limit", message))
    return _Ranks(rule, lower, upper, coverage, tuple(notes))


_cached_ranks = lru_cache(maxsize=128)(_ranks)


def _range_notes(n: int, probabilities: Floats, clamped: Flags, method: str) -> list[Note]:
    notes = []
    unsupported = beyond_sample(n, probabilities) & ~clamped
    for code, chosen, measure, outcome in (
        ("clamped", probabilities[clamped], method, "the most extreme value stands in"),
        (
            "beyond_sample",
            probabilities[unsupported],
            "weibull",
            "the result is not far enough out",
        ),
    ):
        if chosen.size:
            worst = float(chosen[np.minimum(chosen, 1 - chosen).argmin()])
            message = (
                f"A sample of {n:,} does not reach probability {listed(chosen)}, so {outcome}. "
                f"{_remedy(worst, size_to_reach(worst, measure))}"
            )
            notes.append(Note(code, message))
    return notes


def _remedy(probability: float, size: int | None) -> str:
    if size is None:
        return f"No sample is large enough for {probability:.15g}."
    return f"For {probability:.15g} it takes {size:,} values."
