"""`quantiles`: sample quantiles with distribution-free limits."""

from collections import Counter, defaultdict
from functools import partial
from typing import Annotated, NoReturn

import numpy as np
from pydantic import Field

from fractile import checks, costs
from fractile.errors import Note
from fractile.sample.definitions import check_rule_size
from fractile.sample.quantiles import batch_quantiles
from fractile.simulation import deferred
from fractile_service.answer import Answer
from fractile_service.operations.fields import ClosedProbability, Confidence, QuantileMethod, Sides
from fractile_service.operations.operation import Operation, Step
from fractile_service.operations.samples import (
    Sample,
    SampleRequest,
    SampleRow,
    sample_step,
)


class QuantilesRequest(SampleRequest):
    probabilities: Annotated[
        list[ClosedProbability], Field(min_length=1, max_length=100_000, fail_fast=True)
    ] = Field(default=[0.05, 0.25, 0.5, 0.75, 0.95])
    """Probabilities of non-exceedance."""
    method: QuantileMethod = "weibull"
    """The definition of a sample quantile. The default puts rank m at m/(n + 1)."""
    confidence: Confidence | None = 0.95
    """The level of the limits; null turns them off."""
    sides: Sides = "both"
    """Which limits to give."""


class QuantileRow(SampleRow):
    probability: float
    value: float
    clamped: bool
    """The sample does not reach this probability, so its most extreme value stands in."""
    lower: float | None
    upper: float | None
    lower_rank: int | None
    upper_rank: int | None
    coverage: float | None
    """How often the limits that are given hold the true quantile."""


def _plan(request: QuantilesRequest) -> list[Step]:
    """Samples of one size are computed as one batch."""
    samples = request.samples()
    steps = [sample_step(sample, _refuse_empty) for sample in samples if not len(sample.values)]
    usable = [sample for sample in samples if len(sample.values)]
    seconds, asked = 0.0, len(request.probabilities)
    for n, count in Counter(len(sample.values) for sample in usable).items():
        check_rule_size(n, asked, request.method)
        limited = request.confidence is not None
        seconds += costs.sample_quantiles(n, count, asked, request.method, limited)
    return [Step(deferred(partial(_answer, request, usable), seconds)), *steps] if usable else steps


def _refuse_empty(_: Sample) -> NoReturn:
    raise checks.empty("values")


def _answer(request: QuantilesRequest, samples: list[Sample]) -> Answer:
    by_size = defaultdict(list)
    for sample in samples:
        by_size[len(sample.values)].append(sample)
    parts: dict[str | None, tuple[list[dict[str, object]], tuple[Note, ...]]] = {}
    for group in by_size.values():
        stacked = np.array([sample.values for sample in group])
        stacked.sort()
        found = batch_quantiles(
            stacked.T,
            np.array(request.probabilities),
            request.method,
            request.confidence,
            request.sides,
        )
        shared = list(
            zip(
                request.probabilities,
                found.clamped.tolist(),
                found.lower_rank,
                found.upper_rank,
                found.coverage,
                strict=True,
            )
        )
        columns = (found.value.T.tolist(), found.lower.T.tolist(), found.upper.T.tolist())
        for sample, *own in zip(group, *columns, strict=True):
            rows = [
                {
                    "series": sample.name,
                    "probability": probability,
                    "value": value,
                    "clamped": clamped,
                    "lower": lower if lower_rank else None,
                    "upper": upper if upper_rank else None,
                    "lower_rank": lower_rank,
                    "upper_rank": upper_rank,
                    "coverage": coverage,
                }
                for (
                    probability,
                    clamped,
                    lower_rank,
                    upper_rank,
                    coverage,
                ), value, lower, upper in zip(shared, *own, strict=True)
            ]
            parts[sample.name] = rows, found.notes
    answer = Answer()
    for sample in samples:
        rows, notes = parts[sample.name]
        answer.extend(sample.annotate(Answer(rows)).warn(notes, sample.name))
    return answer


OPERATION = Operation(
    name="quantiles",
    summary="Sample quantiles with distribution-free limits",
    description=(
        "Quantiles by any of ten definitions. The limits are the equal-tailed pair of ranks from "
        "the binomial law, with the coverage that they really have."
    ),
    request=QuantilesRequest,
    row=QuantileRow,
    example={"values": [31, 44, 38, 57, 49, 35, 62, 41, 39, 53], "probabilities": [0.5, 0.9]},
    count_rows=lambda request: len(request.columns()) * len(request.probabilities),
    plan=_plan,
)
