"""What is this quantile, and how far can I trust it?

The names exported here are the public library, and keep working in later releases. The modules
behind them are not part of that promise.
"""

from fractile._version import __version__
from fractile.analyses.annual_extremes import annual_extremes
from fractile.analyses.backtest import Backtest, backtest
from fractile.analyses.band_constants import BandConstants, band_constants
from fractile.analyses.band_coverage import BandCoverage, band_coverage
from fractile.analyses.baseline import baseline
from fractile.analyses.bin_criterion import Verdict, Verdicts, bin_criterion
from fractile.analyses.bulletin_17c import bulletin_17c
from fractile.analyses.daily_percentiles import DailyPercentiles, daily_percentiles
from fractile.analyses.design_life import DesignLife, design_life
from fractile.analyses.duration_frequency import DurationFrequency, duration_frequency
from fractile.analyses.exceedance import exceedance
from fractile.analyses.fit import fit
from fractile.analyses.fits import Fits, fits
from fractile.analyses.fitted_quantiles import fitted_quantiles
from fractile.analyses.flow_duration import FlowDuration, flow_duration
from fractile.analyses.order_statistic_limits import OrderStatisticLimits, order_statistic_limits
from fractile.analyses.peaks_over_threshold import peaks_over_threshold
from fractile.analyses.plotting_positions import PlottingPositions, plotting_positions
from fractile.analyses.quantiles import Quantiles, quantiles
from fractile.analyses.regional_frequency import RegionalFrequency, regional_frequency
from fractile.analyses.residual_life import residual_life
from fractile.analyses.return_levels import return_levels
from fractile.analyses.sample_size import sample_size
from fractile.baselines.network import Baseline
from fractile.baselines.status import NetworkStatus
from fractile.distributions import Distribution, distribution
from fractile.errors import FitError, InputError, Note, Remedy
from fractile.estimators.shape_prior import ShapePrior
from fractile.evaluation.estimators import Estimator
from fractile.evaluation.functions import EstimatorError
from fractile.files import read
from fractile.frequency.bulletin_17c.analysis import Bulletin17C
from fractile.frequency.exceedance import Exceedance
from fractile.frequency.fitted_quantiles import FittedQuantiles
from fractile.frequency.fitting.result import Fit
from fractile.frequency.return_levels import ReturnLevels
from fractile.frequency.thresholds.levels import PeaksOverThreshold
from fractile.lifetimes.curves import Band, ResidualLife
from fractile.records.annual import AnnualExtremes, ExcludedYear
from fractile.records.inputs import as_record
from fractile.records.record import Record
from fractile.results import BySeries
from fractile.sample.ranks import SampleSize

__all__ = [
    "AnnualExtremes",
    "Backtest",
    "Band",
    "BandConstants",
    "BandCoverage",
    "Baseline",
    "Bulletin17C",
    "BySeries",
    "DailyPercentiles",
    "DesignLife",
    "Distribution",
    "DurationFrequency",
    "Estimator",
    "EstimatorError",
    "Exceedance",
    "ExcludedYear",
    "Fit",
    "FitError",
    "Fits",
    "FittedQuantiles",
    "FlowDuration",
    "InputError",
    "NetworkStatus",
    "Note",
    "OrderStatisticLimits",
    "PeaksOverThreshold",
    "PlottingPositions",
    "Quantiles",
    "Record",
    "RegionalFrequency",
    "Remedy",
    "ResidualLife",
    "ReturnLevels",
    "SampleSize",
    "ShapePrior",
    "Verdict",
    "Verdicts",
    "__version__",
    "annual_extremes",
    "as_record",
    "backtest",
    "band_constants",
    "band_coverage",
    "baseline",
    "bin_criterion",
    "bulletin_17c",
    "daily_percentiles",
    "design_life",
    "distribution",
    "duration_frequency",
    "exceedance",
    "fit",
    "fits",
    "fitted_quantiles",
    "flow_duration",
    "order_statistic_limits",
    "peaks_over_threshold",
    "plotting_positions",
    "quantiles",
    "read",
    "regional_frequency",
    "residual_life",
    "return_levels",
    "sample_size",
]
