"""The field `shape_prior`, and what an answer says of the prior in force."""

from collections.abc import Iterable
from dataclasses import asdict
from typing import Annotated, Any, Literal

from pydantic import Discriminator, Tag

from fractile.frequency.fitting.priors import PriorSource
from fractile.simulation import deferred
from fractile_service.answer import Answer
from fractile_service.operations.extraction import RecordRequest
from fractile_service.operations.fields import Number
from fractile_service.operations.history import HistoryRequest
from fractile_service.operations.operation import Model, Request, Step


class NormalPrior(Model):
    mean: Number
    """From -1 to 1; a positive shape is a heavy tail."""
    sd: Number
    """Above 0."""


PriorField = Annotated[
    Annotated[NormalPrior, Tag("as an object")] | Annotated[Literal["network"], Tag("by name")],
    Discriminator(lambda sent: "by name" if isinstance(sent, str) else "as an object"),
]


def plain(prior: NormalPrior | str | None) -> Any:
    return dict(prior) if isinstance(prior, NormalPrior) else prior


class PriorFields(Request):
    mirror: bool = False
    """With `tail` `lower`, fit the negated values. A mirrored GEV is a three-parameter Weibull."""
    shape_prior: PriorField | None = None
    """For the method `bayes`: a normal prior of the GEV's shape, or `network` to learn it from the
    series sent. The default, a mean of 0.1 and an sd of 0.15, suits floods and rainfall."""


class FitRequest(PriorFields, HistoryRequest, RecordRequest):
    def most_observations(self) -> int:
        return super().most_observations() + self.count_historic()

    def prior_source(self, methods: Iterable[str | None]) -> PriorSource:
        return PriorSource(
            plain(self.shape_prior), methods, self.records, lambda _: self.extraction, self.mirror
        )


def prior_steps(source: PriorSource) -> list[Step]:
    def answer() -> Answer:
        meta = {"shape_prior": asdict(source.prior), "shape_prior_source": source.origin}
        return Answer(meta=meta).warn(source.notes())

    return [Step(deferred(answer, source.seconds), is_aside=True)] if source.is_used else []
