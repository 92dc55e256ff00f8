"""What the held-out years did to each estimator's levels, as tables.

One flood strikes many stations, so station-years are not independent trials. The variance of the
exceedance rate gives their effective number, and that gives Clopper and Pearson's limits, as Korn
and Graubard (1998) do for clustered surveys.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from fractile.arrays import Flags, Floats, Ints, Real, quiet
from fractile.estimators.moments import sample_l_moments
from fractile.evaluation.network import Network
from fractile.frequency.periods import Periods
from fractile.results import Result

_THIRDS = 3


@dataclass(frozen=True, eq=False, repr=False)
class Exceedances(Result):
    """How often each estimator's levels were exceeded, with the columns of `Backtest`."""

    estimator: NDArray[np.object_]
    return_period: Floats
    stations: Ints
    years: Ints
    exceedances: Ints
    observed_return_period: Floats
    lower: Floats
    upper: Floats
    quantile_score: Floats
    withheld: Ints


@dataclass(frozen=True, eq=False, repr=False)
class ExceedancesByShape(Exceedances):
    """The same for each `third` of the records, from `l_skewness_from` to `l_skewness_to`."""

    third: Ints
    l_skewness_from: Floats
    l_skewness_to: Floats


@dataclass(frozen=True, eq=False, repr=False)
class BinShares(Result):
    """The `share` of the held-out values in each `bin`, whose upper limit is `probability`."""

    estimator: NDArray[np.object_]
    bin: Ints
    probability: Floats
    expected_share: Floats
    share: Floats
    cumulative_share: Floats
    deviation: Floats


@dataclass(frozen=True)
class Outcomes:
    """The last axis of each array is the third of the training records' L-skewness."""

    hits: Real
    """By estimator, period and calendar year."""
    losses: Real
    withheld: Real
    """By estimator and period."""
    held_out: Real
    """How often each value was held out."""

    skewness: Floats
    """The ends of the thirds."""


@quiet
def outcomes_of(
    network: Network, splits: int, periods: Periods, levels: Real, withheld: Real
) -> Outcomes:
    """`levels` and `withheld` are by estimator, period, split and station."""
    trainings = [network.training(split) for split in range(splits)]
    skewness = np.nan_to_num([sample_l_moments(network.batch(each))[2] for each in trainings])
    order = skewness.ravel().argsort(kind="stable")
    third = (order.argsort() * _THIRDS // len(order)).reshape(skewness.shape)
    cells = (int(network.year.max()) + 1) * _THIRDS
    hits, losses = np.zeros((*levels.shape[:2], cells)), np.zeros((*levels.shape[:2], _THIRDS))
    held_out = np.zeros((len(network.values), _THIRDS))
    for split, training in enumerate(trainings):
        rows = np.flatnonzero(~training)
        station, values = network.station[rows], network.values[rows]
        thirds, units = third[split, station], network.units[station]
        held_out[rows, thirds] += 1
        places = network.year[rows] * _THIRDS + thirds
        for index in np.ndindex(levels.shape[:2]):
            errors, p = values - levels[index][split, station], periods.p[index[1]]
            exceeds = errors > 0 if periods.tail == "upper" else errors < 0
            hits[index] += np.bincount(places[exceeds], minlength=cells)
            loss = np.maximum(p * errors, (p - 1) * errors) / units
            losses[index] += np.bincount(thirds, loss, _THIRDS)
    by_year = hits.reshape(*levels.shape[:2], -1, _THIRDS)
    by_third = [withheld[:, :, third == each].sum(axis=2) for each in range(_THIRDS)]
    ends = np.quantile(skewness, np.linspace(0, 1, _THIRDS + 1))
    return Outcomes(by_year, losses, np.stack(by_third, axis=2), held_out, ends)


@quiet
def tables_of(
    network: Network, outcomes: Outcomes, labels: Sequence[str], periods: Periods, risk: float
) -> tuple[Exceedances, ExceedancesByShape]:
    """The rows for all the records, and those for each third."""

    def rows(thirds: list[int], **further: float) -> Iterator[dict[str, Any]]:
        times = outcomes.held_out[:, thirds].sum(axis=1)
        weights, shared = np.bincount(network.station, times), 0.0
        if network.seed is None:
            shared = shared_training(network, network.training(0), weights)
        elif network.pool is not None:
            # Each split's fits share their years, and the splits draw from the same few.
            alike = shared_training(network, network.training(0), weights)
            shared = alike * network.record_length / len(network.pool)
        counts, squares = (np.bincount(network.year, each) for each in (times, times**2))
        trials = Trials(counts, squares, network.correlation, shared, network.record_length)
        years = times.sum()
        for index in np.ndindex(outcomes.hits.shape[:2]):
            hits = outcomes.hits[index][:, thirds].sum(axis=1)
            period = float(periods.period[index[1]])
            least, most = trials.limits(hits, 1 / period, risk) if risk else (np.nan, np.nan)
            observed, lower, upper = 1 / np.array([hits.sum() / years, most, least])
            yield {
                "estimator": labels[index[0]],
                "return_period": period,
                "stations": np.count_nonzero(weights),
                "years": int(years),
                "exceedances": int(hits.sum()),
                "observed_return_period": observed if hits.any() else np.nan,
                "lower": lower,
                "upper": upper if hits.any() else np.nan,
                "quantile_score": 100 * outcomes.losses[index][thirds].sum() / years,
                "withheld": int(outcomes.withheld[index][thirds].sum()),
            } | further

    parts = [
        rows([index], third=index + 1, l_skewness_from=low, l_skewness_to=high)
        for index, (low, high) in enumerate(pairwise(outcomes.skewness))
    ]
    by_shape = [row for together in zip(*parts, strict=True) for row in together]
    overall = list(rows(list(range(_THIRDS))))
    return Exceedances(**_columns(overall)), ExceedancesByShape(**_columns(by_shape))


def _columns(rows: list[dict[str, Any]]) -> dict[str, Any]:
    return {
        name: np.array([row[name] for row in rows], object if name == "estimator" else None)
        for name in rows[0]
    }


def bin_table(labels: Sequence[str], p: Floats, counts: Ints) -> BinShares:
    """Make the table from `counts`, with a row for each estimator and a column for each bin."""
    limits, shares = np.append(p, 1.0), counts / counts.sum(axis=1, keepdims=True)
    cumulative = counts.cumsum(axis=1) / counts.sum(axis=1, keepdims=True)
    return BinShares(
        estimator=np.repeat(np.array(labels, object), len(limits)),
        bin=np.tile(np.arange(1, len(limits) + 1), len(labels)),
        probability=np.tile(limits, len(labels)),
        expected_share=np.tile(np.diff(limits, prepend=0), len(labels)),
        share=shares.ravel(),
        cumulative_share=cumulative.ravel(),
        deviation=(cumulative - limits).ravel(),
    )


@dataclass(frozen=True)
class Trials:
    """For each calendar year: the held-out values, and the sum of their squared multiplicities."""

    counts: Real
    squares: Real
    correlation: float
    """The correlation of two stations in the same year."""
    shared_training: float
    """The mean correlation of two fits' errors, a fit with itself included; 0 for random splits."""
    record_length: int

    @quiet
    def limits(self, hits: Floats, nominal: float, risk: float) -> tuple[float, float]:
        """Return the lower and the upper limit of the rate, from each year's exceedances."""
        total, years = self.counts.sum(), np.count_nonzero(self.counts)
        rate = hits.sum() / total
        # With no exceedance, the nominal rate sets the design effect.
        working = rate if 0 < rate < 1 else nominal
        binomial = working * (1 - working)
        scatter = ((hits - rate * self.counts) ** 2).sum() * years / max(years - 1, 1)
        # The record may lack the year in which a flood strikes all. A normal copula allows for it.
        slant = np.sqrt((1 - self.correlation) / (1 + self.correlation))
        covariance = binomial - 2 * special.owens_t(special.ndtri(working), slant)
        modelled = covariance * (self.counts**2).sum()
        modelled += (binomial - covariance) * self.squares.sum()
        # The true rate of a level from n years varies no more than that of an order statistic.
        training = self.shared_training * binomial / (self.record_length + 2)
        effective = binomial / (max(scatter, modelled) / total**2 + training)
        count = rate * effective
        lower = special.betaincinv(count, effective - count + 1, risk) if rate > 0 else 0.0
        upper = special.betainccinv(count + 1, effective - count, risk) if rate < 1 else 1.0
        return float(lower), float(upper)


def shared_training(network: Network, training: Flags, weights: Real) -> float:
    """Return the mean correlation of two fits' errors, from that of their training years.

    `weights` are the stations' numbers of held-out years.
    """
    station = network.station[training]
    rows = network.scores[training].reshape(-1, network.record_length)
    rows = rows - rows.mean(axis=1, keepdims=True)
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    sums = np.bincount(network.year[training], rows.ravel() * weights[station])
    return float(max(sums @ sums, weights @ weights) / weights.sum() ** 2)
