"""The chance that a level is exceeded at least once in a structure's life, from the posterior.

All its years share one unknown distribution, so they are not independent trials at the predictive
probability. A change that the user states is taken out of the record, and put back for each year.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import optimize

from fractile import checks
from fractile.arrays import Floats, Ints, Real, quiet
from fractile.errors import InputError
from fractile.estimators.posterior import Posterior
from fractile.frequency.fitting.result import Fit
from fractile.records.record import Record
from fractile.simulation import checkpoint

MAX_CHANGE_POINTS = 1000
_MAX_FACTOR = 100.0
_BLOCK_YEARS = 50


@dataclass(frozen=True)
class Change:
    """Linear between its years, and level beyond them."""

    years: Floats
    factors: Floats
    shifts: Floats

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Change":
        stated = (
            {name for name in given if given[name] is not None} if hasattr(given, "keys") else ()
        )
        if stated not in ({"years", "factors"}, {"years", "shifts"}):
            message = "Send `change` with `years`, and with either `factors` or `shifts`."
            raise InputError("invalid_option", message, "change")
        name = "factors" if "factors" in stated else "shifts"
        years, figures = (checks.finite_numbers(given[e], f"change/{e}") for e in ("years", name))
        if not 2 <= len(years) == len(figures) <= MAX_CHANGE_POINTS:
            message = (
                f"`change` needs 2 to {MAX_CHANGE_POINTS:,} `years`, and as many `{name}`. For one "
                "factor on the whole future, use `allowance` in `return-levels`."
            )
            raise InputError("length_mismatch", message, f"change/{name}")
        if (np.diff(years) <= 0).any():
            message = "Send the `years` of `change` in rising order, each once."
            raise InputError("invalid_option", message, "change/years")
        if name == "shifts":
            return cls(years, np.ones(len(years)), figures)
        if figures.min() < 1 / _MAX_FACTOR or figures.max() > _MAX_FACTOR:
            message = (
                f"The `factors` of `change` must be positive, from {1 / _MAX_FACTOR:g} to "
                f"{_MAX_FACTOR:g}: send 1 for no change, and 1.2 for 20% more."
            )
            raise InputError("out_of_range", message, "change/factors")
        return cls(years, figures, np.zeros(len(years)))

    @quiet
    def removed(self, values: Real, years: Ints) -> Real:
        """Return what the values of these years would be with no change."""
        factors, shifts = (np.interp(years, self.years, e) for e in (self.factors, self.shifts))
        return (values - shifts) / factors

    def steady(self, record: Record) -> Record:
        """Return the record with the change taken out of its values and its bounds."""
        dates = record.all_dates
        if dates is None or not dates.known.all():
            message = "A `change` is taken out of each year's value, so every value needs its year."
            raise InputError("missing_times", f"{message} Send `times`.", "values")
        years, bounds = np.split(dates.years(), [len(record)]), record.bounds
        if bounds:
            lower, upper = (self.removed(each, years[1]) for each in (bounds.lower, bounds.upper))
            bounds = replace(bounds, lower=lower, upper=upper)
        return replace(record, values=self.removed(record.values, years[0]), bounds=bounds)


NO_CHANGE = Change(np.zeros(1), np.ones(1), np.zeros(1))


@dataclass(frozen=True)
class Life:
    """The years of a life, and the fit of the steady record."""

    fit: Fit
    years: Ints
    change: Change

    @cached_property
    def _nodes(self) -> Posterior:
        assert self.fit.posterior is not None
        return self.fit.posterior.nodes

    def _rates(self, levels: Floats) -> Floats:
        """Return −log F over the gamma variable, for each steady level and node."""
        checkpoint()
        nodes, share = self._nodes, self.fit.wrapping.share
        rates = nodes.unit_rates(levels)
        if share:  # A dry year exceeds nothing. This is exact at the mean of the gamma variable.
            rates = -np.log1p((1 - share) * np.expm1(-nodes.n * rates)) / nodes.n
        return rates

    def _chance(self, rates: Floats) -> Floats:
        return np.asarray(-np.expm1(-self._nodes.n * np.log1p(rates)) @ self._nodes.weight[0])

    @quiet
    def risk(self, level: float) -> float:
        steady, counts = np.unique(self.change.removed(level, self.years), return_counts=True)
        blocks = (slice(e, e + _BLOCK_YEARS) for e in range(0, len(steady), _BLOCK_YEARS))
        return float(self._chance(np.sum([counts[e] @ self._rates(steady[e]) for e in blocks], 0)))

    @quiet
    def by_year(self, level: float) -> Floats:
        """Return each year's own chance of exceeding the level, and the risk up to its end."""
        steady, parts, so_far = self.change.removed(level, self.years), [], np.zeros(1)
        for first in range(0, len(steady), _BLOCK_YEARS):
            rates = self._rates(steady[first : first + _BLOCK_YEARS])
            so_far = so_far[-1] + rates.cumsum(axis=0)
            parts.append([self._chance(rates), self._chance(so_far)])
        return np.hstack(parts)

    def level(self, risk: float) -> float:
        """Return the level with this risk, or NaN if it is out of reach."""
        middle, spread = self._nodes.middle[0], self._nodes.spread[0]
        factor, shift = (
            np.interp(self.years, self.change.years, each).max()
            for each in (self.change.factors, self.change.shifts)
        )

        def at(bent: float) -> float:
            return float(shift + factor * (middle + spread * np.sinh(bent)))

        def miss(bent: float) -> float:
            return float(np.log(max(self.risk(at(bent)), 1e-300) / risk))

        for reach in (4.0, 12.0, 40.0):
            if miss(-reach) > 0 > miss(reach):
                return at(optimize.brentq(miss, -reach, reach, xtol=1e-9))
        return np.nan
