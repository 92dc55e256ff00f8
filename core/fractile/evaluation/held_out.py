"""What the held-out years did to each estimator's levels, as tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fractile.arrays import Floats, Ints, Real, quiet
from fractile.estimators.moments import sample_l_moments
from fractile.evaluation import rate_limits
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
    third: Ints
    """Of each split and station."""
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
            hits[index] += np.bincount(
                places[errors > 0 if periods.tail == "upper" else errors < 0], None, cells
            )
            losses[index] += np.bincount(
                thirds, np.maximum(p * errors, (p - 1) * errors) / units, _THIRDS
            )
    return Outcomes(
        hits.reshape(*levels.shape[:2], -1, _THIRDS),
        losses,
        np.stack([withheld[:, :, third == each].sum(axis=2) for each in range(_THIRDS)], axis=2),
        held_out,
        third,
        np.quantile(skewness, np.linspace(0, 1, _THIRDS + 1)),
    )


@quiet
def tables_of(
    network: Network, outcomes: Outcomes, labels: Sequence[str], periods: Periods, risk: float
) -> tuple[Exceedances, ExceedancesByShape]:
    """The rows for all the records, and those for each third."""
    scores = rate_limits.normal_scores(network)
    correlation = rate_limits.mean_correlation(network, scores)

    def rows(thirds: list[int]) -> list[dict[str, Any]]:
        times = outcomes.held_out[:, thirds].sum(axis=1)
        weights, shared = np.bincount(network.station, times), 0.0
        if network.seed is None:
            shared = rate_limits.shared_training(network, scores, network.training(0), weights)
        counts, squares = (np.bincount(network.year, each) for each in (times, times**2))
        trials = rate_limits.Trials(counts, squares, correlation, shared, network.record_length)
        made, years = [], times.sum()
        for index in np.ndindex(outcomes.hits.shape[:2]):
            hits, period = (
                outcomes.hits[index][:, thirds].sum(axis=1),
                float(periods.period[index[1]]),
            )
            least, most = trials.limits(hits, 1 / period, risk) if risk else (np.nan, np.nan)
            observed, lower, upper = 1 / np.array([hits.sum() / years, most, least])
            made.append(
                {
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
                }
            )
        return made

    ends = outcomes.skewness
    parts = [
        [
            row
            | {"third": each + 1, "l_skewness_from": ends[each], "l_skewness_to": ends[each + 1]}
            for row in rows([each])
        ]
        for each in range(_THIRDS)
    ]
    by_shape = [row for together in zip(*parts, strict=True) for row in together]
    overall = rows(list(range(_THIRDS)))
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
