"""What a name means wherever it occurs. A field's own docstring goes before this."""

from collections.abc import Callable, Mapping
from typing import Any

FIELDS = {
    "distribution": "The family of distributions.",
    "method": "How the distribution is fitted.",
    "seed": "Equal requests with an equal seed give equal answers.",
    "year": "The year, named after the calendar year in which it ends.",
    "start": "The first year of the period.",
    "end": "The last year of the period.",
    "loc": "The location parameter.",
    "scale": "The scale parameter.",
    "shape": "The shape parameter. In the generalized families, above 0 is a heavy upper tail.",
    "mean": "The mean; for log-Pearson III, of log₁₀ of the values.",
    "sd": "The standard deviation; for log-Pearson III, of log₁₀ of the values.",
    "skew": "The coefficient of skewness; for log-Pearson III, of log₁₀ of the values.",
    "meanlog": "The mean of the natural logarithms of the values.",
    "sdlog": "The standard deviation of the natural logarithms of the values.",
}

COLUMNS = {name: FIELDS[name] for name in ("distribution", "year", "start", "end")} | {
    "band": "The kind of confidence band.",
    "bin": "The number of the probability bin, from 1.",
    "confidence": "The level of the confidence limits; null if none were asked for.",
    "constant": "λ, which sets the width of the band.",
    "cumulative_share": "The share of new values in this bin and those below it.",
    "duration": "The duration, as it was sent.",
    "estimator": "The estimator's label, as in the rows.",
    "exceedance_probability": "The probability that the value is exceeded.",
    "expected_share": "The share of new values that a perfect estimator puts in the bin.",
    "flags": "The producer's qualification codes.",
    "lower": "The lower confidence limit.",
    "method": "How the distribution is fitted.",
    "parameter": "The name of the parameter.",
    "probability": "The probability of non-exceedance.",
    "problem": "Null, or the code of the refusal of a series, whose figures are then all null.",
    "rank": "From 1, for the smallest value.",
    "reason": "Why it was left out.",
    "return_period": "The mean number of years between events at least this extreme.",
    "sample_size": "The number of values in a sample.",
    "share": "The share of new values that fell in the bin.",
    "sides": "`both` for a two-sided interval, or else the side of a one-sided limit.",
    "time": "ISO 8601, with just the parts that the record gives.",
    "unit": "The unit of the series' values, as it was sent or as its file gives it.",
    "upper": "The upper confidence limit.",
    "value": "In the unit of the sample.",
}


# What the page and the report call an option, where its name in words would not do.
LABELS = {
    "absent": "A time with no reading is",
    "censored_when": "Censored when it is",
    "censoring_column": "Column of censoring",
    "censoring_side": "A censored value is",
    "column": "Column of values",
    "count_column": "Column of counts",
    "cumulative": "The readings are a running total",
    "day_first": "The day comes before the month",
    "decimal": "Decimal mark",
    "delimiter": "Separator of columns",
    "end_year": "Last year",
    "entry_column": "Column of ages of entry",
    "events_per_year": "Events a year",
    "exclude_flags": "Flags to leave out",
    "exclude_years": "Years to leave out",
    "extract": "Take the annual extremes",
    "flag_column": "Column of flags",
    "half_window_days": "Days pooled on each side",
    "historic_peaks": "Historic floods",
    "include_regulated": "Include regulated and urban peaks",
    "keep_sentinels": "Keep numbers such as -999",
    "low_outliers": "Low-outlier threshold",
    "max_gap": "Longest gap to fill",
    "member": "File in the archive",
    "min_coverage": "Least share of a year with values",
    "missing": "Mark of a missing value",
    "months": "Months of the season",
    "read_as": "Cells that stand for a number",
    "record_length": "Years to fit",
    "separation": "Least time between events",
    "series_column": "Column of stations",
    "shape_prior": "What is measured",
    "sides": "Confidence limits",
    "specification": "PeakFQ specification",
    "split": "Which years",
    "start_year": "First year",
    "thresholds": "History",
    "time_column": "Column of dates",
    "year_label": "A year over New Year is named after its",
    "year_start_month": "A year starts in",
    "years": "Years that the list covers",
    "zero_below": "Count as 0 up to",
}


def label_of(name: str) -> str:
    return LABELS.get(name) or name.replace("_", " ").capitalize()


def describing(meanings: Mapping[str, str]) -> Callable[[dict[str, Any]], None]:
    """Return a hook that gives each property of a JSON schema a description if it has none."""

    def describe(schema: dict[str, Any]) -> None:
        for name, each in schema.get("properties", {}).items():
            if name.endswith("_se"):
                each.setdefault("description", f"The standard error of `{name[:-3]}`.")
            elif name in meanings:
                each.setdefault("description", meanings[name])

    return describe
