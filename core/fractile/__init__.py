"""What is this quantile, and how far can I trust it?

The names exported here are the public library, and keep working in later releases. The modules
behind them, and the `plan` of a function that simulates, are not part of that promise.
"""

from fractile._version import __version__
from fractile.distributions import Distribution, distribution
from fractile.errors import FitError, InputError, Note
from fractile.estimators.shape_prior import ShapePrior
from fractile.evaluation.backtest import backtest
from fractile.evaluation.backtest_run import Backtest
from fractile.evaluation.bin_criterion import Verdict, bin_criterion
from fractile.evaluation.estimators import Estimator
from fractile.files import read
from fractile.frequency.bulletin_17c.analysis import Bulletin17C
from fractile.frequency.bulletin_17c.function import bulletin_17c
from fractile.frequency.durations import DurationFrequency, duration_frequency
from fractile.frequency.exceedance import Exceedance, exceedance
from fractile.frequency.fitting.result import Fit
from fractile.frequency.levels import ReturnLevels
from fractile.frequency.return_levels import return_levels
from fractile.frequency.single_fit import fit
from fractile.frequency.thresholds.function import peaks_over_threshold
from fractile.frequency.thresholds.levels import PeaksOverThreshold
from fractile.lifetimes.constants import BandConstants, band_constants
from fractile.lifetimes.coverage import BandCoverage, band_coverage
from fractile.lifetimes.curves import Band, ResidualLife
from fractile.lifetimes.residual import residual_life
from fractile.order_statistics.limits import OrderStatisticLimits, order_statistic_limits
from fractile.records.annual import AnnualExtremes, ExcludedYear, annual_extremes
from fractile.records.inputs import as_record
from fractile.records.record import Record
from fractile.results import BySeries
from fractile.sample.daily import DailyPercentiles, daily_percentiles
from fractile.sample.flow_duration import FlowDuration, flow_duration
from fractile.sample.positions import PlottingPositions, plotting_positions
from fractile.sample.quantiles import Quantiles, quantiles
from fractile.sample.ranks import SampleSize, sample_size

__all__ = [
    "AnnualExtremes",
    "Backtest",
    "Band",
    "BandConstants",
    "BandCoverage",
    "Bulletin17C",
    "BySeries",
    "DailyPercentiles",
    "Distribution",
    "DurationFrequency",
    "Estimator",
    "Exceedance",
    "ExcludedYear",
    "Fit",
    "FitError",
    "FlowDuration",
    "InputError",
    "Note",
    "OrderStatisticLimits",
    "PeaksOverThreshold",
    "PlottingPositions",
    "Quantiles",
    "Record",
    "ResidualLife",
    "ReturnLevels",
    "SampleSize",
    "ShapePrior",
    "Verdict",
    "__version__",
    "annual_extremes",
    "as_record",
    "backtest",
    "band_constants",
    "band_coverage",
    "bin_criterion",
    "bulletin_17c",
    "daily_percentiles",
    "distribution",
    "duration_frequency",
    "exceedance",
    "fit",
    "flow_duration",
    "order_statistic_limits",
    "peaks_over_threshold",
    "plotting_positions",
    "quantiles",
    "read",
    "residual_life",
    "return_levels",
    "sample_size",
]
