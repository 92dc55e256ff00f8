"""`quantiles`: sample quantiles with distribution-free confidence limits."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from fractile import checks, costs
from fractile.errors import InputError
from fractile.records.record import Record
from fractile.records.selection import selected
from fractile.sample.censored_quantiles import usable_for
from fractile.sample.definitions import check_rule_size
from fractile.sample.quantiles import batch_quantiles, censored_quantiles
from fractile.simulation import deferred
from fractile_service.answer import Answer
from fractile_service.operations.extraction import SelectionRequest
from fractile_service.operations.fields import ClosedProbability, Confidence, QuantileMethod, Sides
from fractile_service.operations.operation import Operation, Step
from fractile_service.operations.samples import SampleRow, describe, refused
from fractile_service.views.empirical import QUANTILES


class QuantilesRequest(SelectionRequest):
    probabilities: Annotated[
        list[ClosedProbability], Field(min_length=1, max_length=100_000, fail_fast=True)
    ] = Field(default=[0.05, 0.25, 0.5, 0.75, 0.95])
    """Probabilities of non-exceedance."""
    method: QuantileMethod = "weibull"
    """The definition of a sample quantile. The default puts rank m at m/(n + 1)."""
    confidence: Confidence | None = 0.95
    """The level of the confidence limits; null turns them off."""
    sides: Sides = "both"
    """Which confidence limits to give."""

    def samples_to_draw(self) -> dict[str | None, Record]:
        return {record.name: record for record in _select(self)[0]}


class QuantileRow(SampleRow):
    probability: float
    value: float | None
    """Null where the quantile lies among censored values."""
    clamped: bool
    """The sample does not reach this probability, so its most extreme value stands in."""
    lower: float | None
    upper: float | None
    lower_rank: int | None
    """The rank of the value that is the lower confidence limit."""
    upper_rank: int | None
    """The rank of the value that is the upper confidence limit."""
    coverage: float | None
    """How often the confidence limits hold the true quantile; null where that is not exact."""
    bound: float | None
    """Where `value` is null, the quantile is at or beyond this."""
    censoring: Literal["left", "right"] | None
    """Then `left` if it is at or below `bound`, and `right` if it is at or above."""


def _select(request: QuantilesRequest) -> tuple[list[Record], list[Step]]:
    """The records that have values left, and a failing step for each of the others."""
    usable, failing, selection = [], [], request.selection
    for whole in request.records:
        try:
            if not whole.size:
                raise checks.empty("values")
            usable.append(usable_for(selected(whole, selection), request.method))
        except InputError as error:
            failing.append(refused(whole, error))
    return usable, failing


def _plan(request: QuantilesRequest) -> list[Step]:
    """Records of one size are computed as one batch."""
    usable, failing = _select(request)
    batches, censored = defaultdict(list), [record for record in usable if record.bounds]
    for record in usable:
        if not record.bounds:
            batches[len(record)].append(record)
    asked = len(request.probabilities)
    seconds = sum((costs.censored_ranks(record.size, asked) for record in censored), 0.0)
    for n, batch in batches.items():
        check_rule_size(n, asked, request.method)
        limited = request.confidence is not None
        seconds += costs.sample_quantiles(n, len(batch), asked, request.method, limited)

    def answer() -> Answer:
        parts = {name: part for batch in batches.values() for name, *part in _rows(request, batch)}
        parts |= {record.name: _censored_rows(request, record) for record in censored}
        found = Answer()
        for record in usable:
            rows, notes = parts[record.name]
            found.rows += rows
            describe(found, record).warn(notes, record.name)
        return found

    return [Step(deferred(answer, seconds)), *failing] if usable else failing


def _censored_rows(request: QuantilesRequest, record: Record) -> list[Any]:
    found = censored_quantiles(
        record, np.array(request.probabilities), request.method, request.confidence, request.sides
    )
    return [QuantileRow.rows(found, series=record.name), found.notes]


def _rows(request: QuantilesRequest, batch: list[Record]) -> Iterator[tuple[Any, ...]]:
    """Each record's name, rows and notes. `rows_of` would take longer than the quantiles do."""
    found, own = batch_quantiles(
        batch, np.array(request.probabilities), request.method, request.confidence, request.sides
    )
    ranks = found.lower_rank, found.upper_rank
    shared = list(zip(request.probabilities, found.clamped.tolist(), *ranks, strict=True))
    columns = (found.value.T.tolist(), found.lower.T.tolist(), found.upper.T.tolist())
    for record, (coverages, notes), *numbers in zip(batch, own, *columns, strict=True):
        rows = [
            {
                "series": record.name,
                "probability": probability,
                "value": value,
                "clamped": clamped,
                "lower": lower if lower_rank else None,
                "upper": upper if upper_rank else None,
                "lower_rank": lower_rank,
                "upper_rank": upper_rank,
                "coverage": coverage,
                "bound": None,
                "censoring": None,
            }
            for (
                probability,
                clamped,
                lower_rank,
                upper_rank,
            ), value, lower, upper, coverage in zip(shared, *numbers, coverages, strict=True)
        ]
        yield record.name, rows, notes


OPERATION = Operation(
    name="quantiles",
    summary="Sample quantiles with distribution-free confidence limits",
    description=(
        "Quantiles by any of ten definitions. The confidence limits are the equal-tailed pair of "
        "ranks from the binomial distribution, with the coverage that they really have."
    ),
    request=QuantilesRequest,
    row=QuantileRow,
    view=QUANTILES,
    example={"values": [31, 44, 38, 57, 49, 35, 62, 41, 39, 53], "probabilities": [0.5, 0.9]},
    count_rows=lambda request: len(request.records) * len(request.probabilities),
    plan=_plan,
)
