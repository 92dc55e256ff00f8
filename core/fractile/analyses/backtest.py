"""`backtest`: fit part of each station's record, and count what the other years do."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from fractile import checks, costs
from fractile.analyses.calls import AnnualArguments, stations_and_options, with_defaults
from fractile.arrays import Floats, Real, quiet
from fractile.display import Drawn, run_with_progress
from fractile.errors import InputError, Note
from fractile.estimators.methods import METHODS
from fractile.estimators.network_prior import (
    MIN_STATIONS,
    MIN_YEARS,
    NetworkEvidence,
    check_network,
)
from fractile.estimators.posterior import resolution_for, solved_levels
from fractile.estimators.quadrature import COARSE
from fractile.estimators.shape_prior import ShapePrior
from fractile.evaluation import held_out
from fractile.evaluation.design_levels import DesignRule
from fractile.evaluation.estimators import (
    FUNCTION,
    Estimator,
    EstimatorLike,
    distinct_labels,
    estimators_of,
)
from fractile.evaluation.function_levels import FunctionRule
from fractile.evaluation.functions import EstimatorError
from fractile.evaluation.held_out import BinShares, Exceedances, ExceedancesByShape
from fractile.evaluation.network import Network
from fractile.evaluation.prepared_estimators import (
    check_predictable,
    level_seconds,
    seconds_with_functions,
)
from fractile.evaluation.recommendation import RISK, Recommendation, recommendation
from fractile.evaluation.regional_levels import RegionalRule, TrainingRegion
from fractile.evaluation.usable_stations import usable_records, with_shared_years
from fractile.frequency.fitting.options import check_mirror
from fractile.frequency.periods import Periods, periods_of
from fractile.frequency.regional.study import PREDICTIVE, REGIONAL_METHODS
from fractile.records.options import Extraction
from fractile.records.record import Record
from fractile.records.stations import Stations
from fractile.simulation import Simulation, Summary, chunked, join

_DEFAULT = Estimator("predictive", distribution="gev")
_USUAL = (Estimator("l_moments"), _DEFAULT)
_LEARNING = Estimator("predictive", shape_prior="network")
_RULES: dict[str, type[DesignRule]] = dict.fromkeys(REGIONAL_METHODS, RegionalRule)
_RULES[FUNCTION] = FunctionRule
PERIODS = (10.0, 50.0, 100.0)
SPLITS = ("random", "chronological")
RANDOM_SPLITS = 8
MAX_BINS = 101

# Every level is kept until the merge, which compares it with its held-out values.
_MAX_LEVELS = 4_000_000
_MAX_COMPARISONS = 200_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(Exceedances, Drawn):
    """Arrays have an entry for each estimator and return period. Counts are sums over the splits.

    Attributes
    ----------
    estimator, return_period, stations : array
    years, exceedances : array
        The held-out values, and how many of them exceeded the level.
    observed_return_period, lower, upper : array
        `years` over `exceedances`, and its confidence limits.
    quantile_score : array
        Lower is better.
    withheld : array
        The fits for which the estimator gave no level, so that the usual one stood in.
    by_shape : table
        The same for each third of the training records, by their L-skewness.
    bins : table
        Each probability bin's share of the held-out values.
    learnt_priors : tuple of ShapePrior
        One for each split, if an estimator learns its prior.
    estimators : tuple of Estimator
        Those that were judged.
    recommended
        The label of one `estimator`, and the `reason` in a sentence.
    record_length, split, confidence
        As they were asked for.
    failures : tuple of EstimatorError
        For each function, its first failure of each kind, with the record that caused it.
    notes : tuple of Note
    """

    by_shape: ExceedancesByShape
    bins: BinShares
    learnt_priors: tuple[ShapePrior, ...]
    estimators: tuple[Estimator, ...]
    recommended: Recommendation
    record_length: int
    split: str
    confidence: float | None
    failures: tuple[EstimatorError, ...] = field(compare=False)
    notes: tuple[Note, ...]

    _not_columns = (
        "by_shape",
        "bins",
        "learnt_priors",
        "estimators",
        "recommended",
        "record_length",
        "split",
        "confidence",
    )


@dataclass(frozen=True, kw_only=True)
class BacktestOptions(Extraction):
    estimators: Sequence[Estimator] | None = None
    record_length: int = 30
    split: str = "random"
    splits: int = RANDOM_SPLITS
    return_periods: ArrayLike = PERIODS
    mirror: bool = False
    confidence: float | None = 0.95
    seed: int = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.count(self.record_length, "record_length", 2)
        checks.one_of(self.split, SPLITS, "split")
        checks.count(self.splits, "splits")
        checks.count(self.seed, "seed", 0)
        if self.split == "chronological" and (self.seed or self.splits not in (1, RANDOM_SPLITS)):
            unused = "seed" if self.seed else "splits"
            message = f'`{unused}` applies only when `split` is "random".'
            raise InputError("conflicting_fields", message, unused)
        if self.estimators is not None and not self.estimators:
            raise InputError("empty", "Send at least one estimator.", "estimators")
        check_mirror(self.mirror, self.tail)

    @cached_property
    def periods(self) -> Periods:
        return periods_of(self.return_periods, None, self.tail)


def plan_backtest(stations: Stations[Record], options: BacktestOptions) -> Simulation[Backtest]:
    """Plan `backtest`, whose chunks are fits of many stations."""
    periods, n, is_random = options.periods, options.record_length, options.split == "random"
    rules = [_rule(options, *each) for each in enumerate(options.estimators or _USUAL)]
    usable, notes = usable_records(stations, options, n)
    if options.estimators is None and len(usable) >= MIN_STATIONS and n >= MIN_YEARS:
        rules.append(_rule(options, len(rules), _LEARNING))
    network = Network.of(usable, n, options.seed if is_random else None)
    if any(isinstance(rule, RegionalRule) for rule in rules):
        network, more = with_shared_years(network, usable)
        notes += more
    count = len(network.sizes)
    risk, _ = checks.tail_risks(options.confidence, "both")
    bins, splits = min(n + 1, MAX_BINS), options.splits if is_random else 1
    run = _Run(options, network, rules, splits, np.arange(1, bins) / bins, risk, notes)
    fits, levels = splits * count, len(rules) * len(periods.p)
    comparisons = splits * len(network.values) * (levels + 10)
    if fits * levels > _MAX_LEVELS or comparisons > _MAX_COMPARISONS:
        message = "So large a backtest cannot be kept; use fewer splits, estimators or periods."
        raise InputError("too_many_levels", message, "splits")
    each, setup = np.sum([run.seconds(rule) for rule in rules], axis=0).tolist()
    each += costs.held_out(len(network.values) // count, len(rules) * bins // 8)
    if any(rule.learns_prior for rule in rules):
        check_network(count if n >= MIN_YEARS else 0)
        each += costs.shape_evidence(n)
    elif run.fixed_priors:
        setup += count * costs.shape_evidence(n)
    setup += splits * costs.held_out(len(network.values), levels) + levels * 1e-3
    p = np.append(periods.p, run.bin_limits)
    each = seconds_with_functions(each, [rule.estimator for rule in rules], fits)
    planned = chunked(fits, each, run.chunk, join).then(run.finish, setup)
    return planned.needing(step for rule in rules for step in rule.shared_steps(p))


def _rule(options: BacktestOptions, index: int, estimator: Estimator) -> DesignRule:
    try:
        kind = _RULES.get(estimator.method, DesignRule)
        rule = kind.of(estimator, options.record_length, options.tail, options.mirror)
    except InputError as error:
        if error.field == "record_length":
            raise
        raise error.within(f"estimators/{index}") from None
    if estimator.positions != "weibull" and not METHODS[estimator.method].uses_positions:
        message = f"The method {estimator.method} uses no plotting positions; leave them out."
        raise InputError("conflicting_fields", message, f"estimators/{index}/positions")
    if estimator.predicts or estimator.method == PREDICTIVE:
        check_predictable(options.periods.p, "return_periods")
    if options.mirror and rule.fitter.family.is_positive:
        message = f"{rule.fitter.family.name} has no negative values, and `mirror` negates them."
        raise InputError("conflicting_fields", message, f"estimators/{index}/distribution")
    return rule


@dataclass(frozen=True)
class _Run:
    """Fits are numbered split by split, and within a split by station."""

    options: BacktestOptions
    network: Network
    rules: Sequence[DesignRule]
    splits: int
    bin_limits: Floats
    risk: float
    notes: Sequence[Note]
    _evidence: dict[int, NetworkEvidence] = field(default_factory=dict)
    _regions: dict[int, TrainingRegion] = field(default_factory=dict)

    @property
    def fixed_priors(self) -> list[ShapePrior]:
        """Those that the caller stated. The default is wide enough for any network."""
        stated = (each for each in self.rules if each.estimator.shape_prior is not None)
        return list(dict.fromkeys(each.fitter.prior for each in stated if not each.learns_prior))

    @property
    def _censors_quarter(self) -> bool:
        is_learnt = any(rule.learns_prior for rule in self.rules)
        return is_learnt and (self.options.mirror or self.options.tail == "upper")

    def seconds(self, rule: DesignRule) -> Real:
        parts, n = (self.options.periods.p, self.bin_limits), self.network.record_length
        if isinstance(rule, FunctionRule):
            return np.array([costs.applied_rule(n, sum(map(len, parts)), "broken_line"), 0.0])
        if rule.estimator.method == PREDICTIVE:
            grids = [(solved_levels(p), resolution_for(p) is not COARSE) for p in parts]
            levels = sum(costs.regional_levels(n, *grid) for grid in grids)
            return np.array([levels + costs.regional_prior(n, 1), 0.0])
        each = [level_seconds(rule.fitter, p, rule.estimator.calibrate, True) for p in parts]
        # The two sets of levels share their posterior, which is a third of all the work.
        return np.sum(each, axis=0) * (2 / 3 if rule.fitter.has_posterior else 1)

    def _batch(self, split: int) -> Real:
        batch = self.network.batch(self.network.training(split))
        return -batch[::-1] if self.options.mirror else batch

    def _evidence_of(self, split: int) -> NetworkEvidence:
        """From that split's training years alone. Only the latest is kept."""
        if split not in self._evidence:
            self._evidence.clear()
            self._evidence[split] = NetworkEvidence.of([self._batch(split)], self._censors_quarter)
        return self._evidence[split]

    def _region_of(self, split: int) -> TrainingRegion:
        if split not in self._regions:
            self._regions.clear()
            self._regions[split] = TrainingRegion(self.network, split)
        return self._regions[split]

    def chunk(self, fits: range) -> Summary:
        count, parts = len(self.network.sizes), []
        for split in range(fits.start // count, fits[-1] // count + 1):
            start, stop = fits.start - split * count, fits.stop - split * count
            parts.append(self._part(split, slice(max(start, 0), min(stop, count))))
        return join(parts)

    @quiet
    def _part(self, split: int, stations: slice) -> Summary:
        network = self.network
        periods = self.options.periods
        batch = self._batch(split)[:, stations]
        is_here = (network.station >= stations.start) & (network.station < stations.stop)
        rows = is_here & ~network.training(split)
        values, station = network.values[rows], network.station[rows] - stations.start
        mirror, levels, withheld, bins, priors = self.options.mirror, [], [], [], []
        for rule in self.rules:
            if isinstance(rule, RegionalRule):
                rule = replace(rule, training=self._region_of(split))
            if rule.learns_prior:
                rule = rule.under(self._evidence_of(split))
                priors = [[split, rule.fitter.prior.mean, rule.fitter.prior.sd]]
            p = periods.q if mirror else periods.p
            design, lacking, limits = rule.levels(batch, p, periods.period, self.bin_limits)
            levels.append(-design if mirror else design)
            withheld.append(lacking)
            limits = np.maximum.accumulate(limits, axis=0)
            places = sum(values > limit[station] for limit in (-limits if mirror else limits))
            bins.append(np.bincount(places, minlength=len(limits) + 1))
        return {
            "levels": np.array(levels),
            "withheld": np.array(withheld),
            "bins": np.array(bins)[..., None],
            "priors": np.reshape(priors, (-1, 3)).T,
        }

    def finish(self, whole: Summary) -> Backtest:
        periods = self.options.periods
        layout = (len(self.rules), len(periods.p), self.splits, -1)
        levels, withheld = whole["levels"].reshape(layout), whole["withheld"].reshape(layout)
        outcomes = held_out.outcomes_of(self.network, self.splits, periods, levels, withheld)
        labels = distinct_labels([rule.label for rule in self.rules])
        rows, by_shape = held_out.tables_of(self.network, outcomes, labels, periods, self.risk)
        judged, estimators = rows, [rule.estimator for rule in self.rules]
        if not math.isclose(self.risk, RISK):
            judged = held_out.tables_of(self.network, outcomes, labels, periods, RISK)[0]
        has_default = _DEFAULT in estimators and self.options.tail == "upper"
        usual = labels[estimators.index(_DEFAULT)] if has_default else None
        priors = {split: ShapePrior(mean, sd) for split, mean, sd in whole["priors"].T.tolist()}
        notes = [*self.notes]
        failures: list[EstimatorError] = []
        for label, rule in zip(labels, self.rules, strict=True):
            if isinstance(rule, FunctionRule):
                notes += [note.about(label) for note in rule.calls.notes()]
                failures += rule.calls.failures
        for prior in self.fixed_priors:
            notes += self._evidence_of(0).conflict_notes(prior)
        if not by_shape.exceedances.all():
            message = (
                "Some levels were never exceeded, in the network or in a third of it, so their "
                "return period has only a lower limit. Send more stations, or shorter periods."
            )
            notes.append(Note("no_exceedances", message))
        return Backtest(
            **rows.columns(),
            by_shape=by_shape,
            bins=held_out.bin_table(labels, self.bin_limits, whole["bins"].sum(axis=2)),
            learnt_priors=tuple(priors.values()),
            estimators=tuple(estimators),
            recommended=recommendation(judged, usual),
            record_length=self.options.record_length,
            split=self.options.split,
            confidence=self.options.confidence,
            failures=tuple(failures),
            notes=tuple(notes),
        )


class BacktestArguments(AnnualArguments, total=False):
    record_length: int
    split: str
    splits: int
    return_periods: ArrayLike
    mirror: bool
    confidence: float | None
    seed: int


@with_defaults(BacktestOptions, tail=None)
def backtest(
    series: Any,
    estimators: Sequence[EstimatorLike] | None = None,
    **arguments: Unpack[BacktestArguments],
) -> Backtest:
    """Judge estimators by how often their levels are exceeded in years that they have not seen.

    It is the bin criterion of Pajari, Tikanmäki and Makkonen (2021) with real stations in place of
    a parent. The quantile score is 100 times the mean of max(p·e, (p − 1)·e), where e is a held-out
    value less its level, divided by the station's mean.

    Parameters
    ----------
    series
        A DataFrame or dict of stations, as for `return_levels`. With no times, each is in time
        order, and all end in the same year.
    estimators : sequence of Estimator, optional
        Fitting methods. By default the GEV by "l_moments" and by "predictive", and from ten
        stations by "predictive" with the prior that is learnt from them. With "index_flood" or
        "regional_predictive", every station trains on the same years. A function of (sample,
        probabilities), a dict of an estimator's fields or the name of a method serves too.
    record_length : int
        The years that are fitted at each station. One with no further year is left out.
    split : {"random", "chronological"}
        Fit years drawn at random for each station, or its first years.
    splits : int
        How often random years are drawn.
    return_periods : sequence of float
        In years.
    tail, mirror
        As for `fit`.
    confidence : float or None
        The level of the observed return period's limits. They allow for floods that strike many
        stations in one year.
    seed : int
        Equal calls with equal seeds give equal results.
    extract : bool
        Take the annual extremes of dated records first.
    censoring, intervals, missing, keep_sentinels, detection_limit
        As for `as_record`. A station with bounds is left out.
    times, flags, year_start_month, start_year, end_year, exclude_years, exclude_flags, months, \
include_regulated, zero_below, min_coverage, window_days, duration, statistic, absent, step, \
max_gap, cumulative
        As for `annual_extremes`.

    Examples
    --------
    >>> import numpy as np
    >>> rivers = dict(enumerate(np.random.default_rng(0).gumbel(100, 30, (20, 50))))
    >>> backtest(rivers, split="chronological", return_periods=[10]).years.tolist()
    [400, 400, 400]
    """
    stations, options = stations_and_options(series, arguments)
    if options.get("tail") is None:
        options["tail"] = next((each.tail for each in stations.accepted.values()), None) or "upper"
    if estimators is not None:
        options["estimators"] = estimators_of(estimators, usual_method="l_moments")
    return run_with_progress(plan_backtest(stations, BacktestOptions(**options)), "backtest")
