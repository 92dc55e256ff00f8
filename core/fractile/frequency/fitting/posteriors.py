"""The posteriors of records, computed together, and the frequency curves that each one gives."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from fractile.arrays import Floats, Real, quiet
from fractile.distributions.family import Parameters
from fractile.errors import Note, rounded
from fractile.estimators.gev_likelihood import NO_BOUNDS, Bounded
from fractile.estimators.network_prior import CENSORED_SHARE, without_lowest_quarter
from fractile.estimators.posterior import Posterior, log_rates_of
from fractile.estimators.quadrature import FAR, FAR_CHANCE, Resolution
from fractile.estimators.shape_prior import ShapePrior
from fractile.estimators.steering import JUDGED_RATE, is_steered
from fractile.frequency.fitting.curves import Curve

Share = float | None
"""A quantile of each level's posterior, or None for the predictive level."""


@dataclass(frozen=True, eq=False)
class RecordPosterior:
    """One record's posterior. Its nodes are made again if it is asked more than was `solved`."""

    values: Floats
    prior: ShapePrior
    bounded: Bounded
    censors_quarter: bool
    """Whether the lowest quarter of the values counts only as lying below the rest."""
    solved: dict[tuple[Share, float], float] = field(default_factory=dict)
    """Levels by their share and their log rate."""

    @cached_property
    def nodes(self) -> Posterior:
        return _posterior_of(self.values[:, None], self.prior, self.bounded, self.censors_quarter)

    @cached_property
    def _far_nodes(self) -> Posterior:
        values = self.values[:, None]
        return _posterior_of(values, self.prior, self.bounded, self.censors_quarter, FAR)

    @cached_property
    def _whole(self) -> "RecordPosterior":
        return replace(self, censors_quarter=False, solved={})

    def curve(self, share: Share) -> Curve:
        """Return the predictive distribution, or one quantile of the posterior of every level."""
        curve = _PosteriorCurve(self, share)
        return _Spliced(self._whole.curve(share), curve) if self.censors_quarter else curve

    def levels(self, log_rates: Floats, share: Share) -> Floats:
        keys = [(share, each) for each in log_rates.tolist()]
        if all(key in self.solved for key in keys):
            levels = np.array([self.solved[key] for key in keys])
        else:
            levels = self.nodes.levels(log_rates, share)[:, 0]
        if share is not None and (is_far := log_rates < np.log(FAR_CHANCE)).any():
            levels[is_far] = self._far_nodes.levels(log_rates[is_far], share)[:, 0]
        return levels


@dataclass(frozen=True)
class Summarised:
    """A record's posterior, with its mean parameters and the variance of its shape."""

    posterior: RecordPosterior
    parameters: Parameters
    shape_variance: float

    @property
    def shape(self) -> float:
        return float(self.parameters.shape[0])


def posteriors_of(
    samples: Sequence[Floats],
    prior: ShapePrior,
    bounded: Bounded,
    censors_quarter: bool,
    log_rates: Floats,
    shares: Sequence[Share],
) -> Iterator[Summarised]:
    """Compute the posteriors of sorted samples of one length, with these levels solved in each."""
    nodes = _posterior_of(np.column_stack(samples), prior, bounded, censors_quarter)
    means, variances = nodes.parameters(), nodes.shape_moments()[1]
    keys = [(share, log_rate) for share in shares for log_rate in log_rates.tolist()]
    levels = np.vstack(nodes.levels_at(log_rates, shares)) if keys else np.zeros((0, len(samples)))
    for index, values in enumerate(samples):
        solved = dict(zip(keys, levels[:, index].tolist(), strict=True))
        posterior = RecordPosterior(values, prior, bounded, censors_quarter, solved)
        if len(samples) == 1:
            vars(posterior)["nodes"] = nodes
        member = (each[[index]] for each in (means.loc, means.scale, means.shape))
        yield Summarised(posterior, Parameters(means.family, *member), float(variances[index]))


def steering_note(whole: RecordPosterior, upper: RecordPosterior) -> Note | None:
    """Say so if the lowest quarter of a record raises its 100-year level by much.

    `upper` is the same record's posterior with that quarter censored.
    """
    level, without = (each.levels(JUDGED_RATE, None).item() for each in (whole, upper))
    if not is_steered(whole.values, level, without):
        return None
    _, quarter = without_lowest_quarter(whole.values[:, None])
    message = (
        f"The smallest {quarter.count.item():.0f} values would set the shape, and raise the "
        f"100-year level from about {rounded(without)} to {rounded(level)}. They say nothing of "
        f"the largest, so they count only as lying below {quarter.upper.item():g}."
    )
    return Note("low_outliers", message)


def _posterior_of(
    batch: Floats,
    prior: ShapePrior,
    bounded: Bounded,
    censors_quarter: bool,
    resolution: Resolution | None = None,
) -> Posterior:
    quarter = NO_BOUNDS
    if censors_quarter:
        batch, quarter = without_lowest_quarter(batch)
    return Posterior.of(batch, prior, resolution, bounded.joined(quarter))


@dataclass(frozen=True)
class _PosteriorCurve:
    """Such a curve is a distribution: its quantiles and its CDF agree."""

    posterior: RecordPosterior
    share: Share

    @quiet
    def cdf(self, x: Real) -> Real:
        return np.exp(-self._rates(x))

    @quiet
    def sf(self, x: Real) -> Real:
        return -np.expm1(-self._rates(x))

    @quiet
    def quantile(self, p: Real, q: Real) -> Real:
        log_rates = np.asarray(log_rates_of(p, q))
        levels = np.array(-log_rates)
        if (inner := np.isfinite(log_rates)).any():
            levels[inner] = self.posterior.levels(log_rates[inner], self.share)
        if self.share is not None and not inner.all():
            # The ends of the support are those of the posterior's mean parameters.
            ends = self.posterior.nodes.parameters().quantile(p, q).reshape(levels.shape)
            levels = np.where(inner, levels, ends)
        return levels[()]

    def _rates(self, x: Real) -> Real:
        """Return −log F at each value."""
        x, nodes = np.asarray(x, dtype=float), self.posterior.nodes
        rates = np.array(np.exp(-x))
        if not (inner := np.isfinite(x)).any():
            return rates
        if self.share is None:
            rates[inner] = -np.log1p(-np.minimum(nodes.predictive_sf(x[inner])[:, 0], 1.0))
        else:
            rates[inner] = np.exp(nodes.log_rates(x[inner], self.share)[:, 0])
        return rates


@dataclass(frozen=True)
class _Spliced:
    """Within the lowest quarter the curve of the `whole` record, and above it the `upper` one."""

    whole: Curve
    upper: Curve

    def cdf(self, x: Real) -> Real:
        upper = self.upper.cdf(x)
        if not np.any(upper < CENSORED_SHARE):
            return upper
        lowest = np.minimum(self.whole.cdf(x), CENSORED_SHARE)
        return np.where(upper < CENSORED_SHARE, lowest, upper)

    def sf(self, x: Real) -> Real:
        upper = self.upper.sf(x)
        is_low = upper > 1 - CENSORED_SHARE
        return np.where(is_low, 1 - self.cdf(x), upper) if np.any(is_low) else upper

    def quantile(self, p: Real, q: Real) -> Real:
        is_low = p < CENSORED_SHARE
        upper = self.upper.quantile(
            np.maximum(p, CENSORED_SHARE), np.minimum(q, 1 - CENSORED_SHARE)
        )
        if not np.any(is_low):
            return upper
        return np.where(is_low, np.minimum(self.whole.quantile(p, q), upper), upper)
