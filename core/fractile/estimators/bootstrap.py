"""The parametric bootstrap, inverted so that its limits cover as often as they say.

Percentiles of refitted levels cover too seldom, because a record whose tail looks light gives
replicas with light tails too. So each replica's random numbers are asked instead: which true
parameters would have turned them into the fit that was observed? Percentiles of the levels of
those parameters are exact limits where the family has no form, and nearly so where it has.
"""

from dataclasses import dataclass

import numpy as np

from fractile.arrays import Floats, Real, quiet
from fractile.distributions.family import Members
from fractile.distributions.single import member_of
from fractile.estimators.ensemble import Ensemble
from fractile.estimators.fitting import Fit, Record, mixed_quantile
from fractile.sample.definitions import quantile_rule
from fractile.simulation.runner import Summary, fit_blocks, join

_MOST_PASSES = 8
_USUAL_PASSES = 3.5


def replica_seconds(record: Record, inverted: bool) -> float:
    ensemble = Ensemble(record.fitter)
    return ensemble.seconds * (_USUAL_PASSES if inverted and ensemble.has_form else 1) + 3e-7


@quiet
def draw_replicas(
    record: Record, found: Fit, inverted: bool, generator: np.random.Generator, count: int
) -> Summary:
    """Rows of loc, scale, shape and share of zeros: of the `refits`, and of the `truths`."""
    ensemble, member = Ensemble(record.fitter), member_of(found.distribution)
    n, zeros, form = len(record.values), record.zeros, ensemble.form(member)
    if ensemble.has_form and not ensemble.reach[0] <= form <= ensemble.reach[1]:
        return dict.fromkeys(("refits", "truths"), np.full((4, count), np.nan))
    parts = []
    for size in fit_blocks(count, record.fitter.n):
        scores = ensemble.scores(generator, size)
        refits = ensemble.refit(scores, form)
        shares = np.minimum(generator.binomial(n, zeros / n, size), n - 1) / n if zeros else 0.0
        part = {"refits": _rows(refits, shares), "truths": np.empty((4, 0))}
        if inverted:
            # Jeffreys' law for a binomial share.
            shares = generator.beta(zeros + 0.5, n - zeros + 0.5, size) if zeros else 0.0
            part["truths"] = _rows(_truths(ensemble, member, scores, refits), shares)
        parts.append(part)
    return join(parts)


def _rows(members: Members, zero_share: Real) -> Real:
    return np.array(np.broadcast_arrays(members.loc, members.scale, members.shape, zero_share))


def _truths(ensemble: Ensemble, observed: Members, scores: Real, refits: Members) -> Members:
    form, loc, scale = 0.0, refits.loc, refits.scale
    if ensemble.has_form:
        form, loc, scale = _match_form(ensemble, ensemble.form(observed), scores, refits)
    truth, stretch = ensemble.member(form), observed.scale / scale
    return Members(truth.family, observed.loc - loc * stretch, truth.scale * stretch, truth.shape)


def _match_form(ensemble: Ensemble, target: float, scores: Real, refits: Members) -> Real:
    """By secants, the true form at which each sample's fit has the `target` form, and that fit."""
    n, count = scores.shape
    low, high = ensemble.plausible
    stride = (high - low) / 3 * (1 if target < (low + high) / 2 else -1)
    known = np.full((4, count), np.nan)  # The last form that had a fit; its loc, scale and miss.
    active, form = np.arange(count), np.full(count, target)
    for done in range(1, _MOST_PASSES + 1):
        exists, miss = np.isfinite(refits.scale), ensemble.form(refits) - target
        last_form, last_miss = known[0, active], known[3, active]
        slope = np.clip(np.nan_to_num((miss - last_miss) / (form - last_form), nan=1.0), 0.1, 5)
        rows = np.array(np.broadcast_arrays(form, refits.loc, refits.scale, miss))
        known[:, active[exists]] = rows[:, exists]
        # With no fit, go back toward the last form that had one, or else try either side in turn.
        aside = target + stride * ((done + 1) // 2) * (1 if done % 2 else -1)
        retreat = np.nan_to_num((form + last_form) / 2, nan=aside)
        step = np.clip(miss / slope, -3 * abs(stride), 3 * abs(stride))
        following = np.clip(np.where(exists, form - step, retreat), *ensemble.reach)
        left = np.flatnonzero((following != form) & ~(exists & (np.abs(miss) < 0.03 / np.sqrt(n))))
        if not left.size or done == _MOST_PASSES:
            break
        active, form, scores = active[left], following[left], scores.take(left, 1)
        refits = ensemble.refit(scores, form)
    return known[:3]


@dataclass(frozen=True)
class Replicas:
    """Those replicas of one kind that have a fit."""

    members: Members
    zero_share: Floats
    share_kept: float

    @classmethod
    def of(cls, record: Record, rows: Real) -> "Replicas":
        kept = rows[:, np.isfinite(rows[1])]
        return cls(Members(record.fitter.family, *kept[:3]), kept[3], kept.shape[1] / rows.shape[1])

    def levels(self, p: float, q: float) -> Real:
        return mixed_quantile(self.members, self.zero_share, p, q)


@quiet
def bootstrap_limits(truths: Replicas, p: Floats, q: Floats, risks: tuple[float, float]) -> Real:
    """Lower and upper limits, in two rows."""
    rule = quantile_rule(len(truths.zero_share), np.array([risks[0], 1 - risks[1]]), "weibull")
    return np.hstack(
        [rule.apply(np.sort(truths.levels(*each))[:, None]) for each in zip(p, q, strict=True)]
    )


@quiet
def effective_periods(
    record: Record, found: Fit, refits: Replicas, p: Floats, q: Floats, tail: str
) -> Real:
    """How often such levels are really passed, as return periods, and their standard errors."""
    ensemble, zeros = Ensemble(record.fitter), found.zero_share
    truth = ensemble.member(ensemble.form(member_of(found.distribution)))
    columns = []
    for each in zip(p, q, strict=True):
        levels = refits.levels(*each)
        rates = (1 - zeros) * (truth.sf(levels) if tail == "upper" else truth.cdf(levels))
        rate = rates.mean() + zeros * (tail == "lower")
        columns.append([1 / rate, rates.std(ddof=1) / np.sqrt(len(rates)) / rate**2])
    return np.array(columns).T
