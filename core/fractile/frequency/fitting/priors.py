"""The shape prior of a call: the default, the caller's own, or one learnt from all its stations."""

from dataclasses import asdict
from functools import cached_property, partial

from fractile import costs
from fractile.errors import Note
from fractile.estimators.network_prior import (
    MIN_STATIONS,
    MIN_YEARS,
    NetworkEvidence,
    check_network,
)
from fractile.estimators.shape_prior import DEFAULT_PRIOR, ShapePrior, needs_posterior, prior_of
from fractile.frequency.fitting.dry_years import zero_share
from fractile.frequency.fitting.options import FittingOptions
from fractile.records.annual_values import annual_if_possible
from fractile.records.record import Record
from fractile.records.stations import NetworkFindings, Stations
from fractile.simulation import Simulation, deferred


class PriorSource:
    """Making one checks `shape_prior`. The stations are looked at only when they are needed."""

    def __init__(self, stations: Stations[Record], options: FittingOptions) -> None:
        if options.shape_prior is not None and not options.has_posterior:
            raise needs_posterior()
        self._options, self._given = options, prior_of(options.shape_prior)
        # The default prior is wide enough for any network, so the stations need no look.
        records = stations.accepted if options.shape_prior is not None else {}
        self._records = {
            key: each for key, each in records.items() if len(each) >= MIN_YEARS and not each.bounds
        }
        if self._given is None:
            check_network(len(self._records))

    @property
    def prior(self) -> ShapePrior:
        return self._given or self._evidence.prior

    @property
    def censors_quarter(self) -> bool:
        """Whether the lowest quarter of each record counts only as lying below the rest.

        It does under a prior that is learnt for the upper tail of the values as they are fitted.
        """
        options = self._options
        return self._given is None and (options.mirrors_posterior or not options.asks_low_values)

    @property
    def stated(self) -> ShapePrior:
        """The prior as far as it is known without looking at the stations."""
        return self._given or DEFAULT_PRIOR

    def plan(self) -> Simulation[NetworkFindings]:
        """Plan to say which prior is in force, and whether the network contradicts it."""
        if not self._options.has_posterior:
            return deferred(NetworkFindings)
        records = self._records.values() if len(self._records) >= MIN_STATIONS else ()
        return deferred(self._findings, sum(map(self._seconds, records)))

    def _findings(self) -> NetworkFindings:
        notes: tuple[Note, ...] = ()
        if self._given and len(self._records) >= MIN_STATIONS:
            notes = tuple(self._evidence.conflict_notes(self._given))
        origin = "given" if self._given else "network"
        facts = {
            "shape_prior": asdict(self.prior),
            "shape_prior_source": "default" if self._options.shape_prior is None else origin,
        }
        return NetworkFindings(notes, facts)

    def _seconds(self, record: Record) -> float:
        n = len(record)
        years = min(n, 200) if self._options.extract else n
        return costs.shape_evidence(years) + costs.annual_extremes(n, self._options.window_seconds)

    @cached_property
    def _evidence(self) -> NetworkEvidence:
        """What the stations say of the shape. One that is refused says nothing."""
        annual = Stations(self._records).map(partial(annual_if_possible, options=self._options))
        sign = -1 if self._options.mirrors_posterior else 1
        samples = (
            each.values[each.values != 0] if zero_share(each) else each.values
            for each in annual.accepted.values()
        )
        return NetworkEvidence.of_samples((sign * each for each in samples), self.censors_quarter)
