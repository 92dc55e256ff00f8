"""The names and bounds that options may take, from which the service builds its schemas."""

from fractile.distributions.family import Family
from fractile.distributions.registry import FAMILIES
from fractile.estimators.methods import METHODS, has_posterior, methods_for
from fractile.evaluation.estimators import BEST_FIT, ESTIMATOR_METHODS
from fractile.frequency.bulletin_17c.options import USUAL_CONFIDENCE
from fractile.frequency.design_life import MAX_CHANGE_POINTS
from fractile.frequency.fitted_quantiles import PLOT_POINTS
from fractile.frequency.periods import CURVE_POINTS, LONGEST_PERIOD, USUAL_PERIODS
from fractile.frequency.regional.growth import kurtosis_curves
from fractile.frequency.regional.study import REGIONAL_METHODS
from fractile.frequency.thresholds.choice import CHOICES
from fractile.frequency.thresholds.events import MAX_EVENTS
from fractile.lifetimes.bands import CONSTANTS, LARGEST_CONSTANT, BandOptions, check_constant
from fractile.lifetimes.pointwise_life import MAX_ROUND_AGES, POINTWISE
from fractile.records.duration_names import MAX_DURATIONS, named_duration
from fractile.records.flood_years import HISTORIC
from fractile.records.kinds import kind_facts
from fractile.records.preparation import facts_by_series
from fractile.sample.definitions import QUANTILE_METHODS, canonical_method
from fractile.sample.formulas import POSITIONS, check_positions
