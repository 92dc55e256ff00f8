"""Words and numbers as they appear in a chart."""

import re
import textwrap
from typing import Any

# XML cannot hold these, and a line break has no place in a label.
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")

_NAMES = {
    "gev": "GEV",
    "bayes": "Bayes's rule",
    "predictive": "the predictive method",
    "gumbel": "Gumbel",
    "weibull": "Weibull",
    "pareto": "Pareto",
    "generalized_pareto": "generalized Pareto",
    "pearson3": "Pearson III",
    "log_pearson3": "log-Pearson III",
    "l_moments": "L-moments",
    "mle": "maximum likelihood",
    "least_squares_p": "least squares in P",
    "least_squares_x": "least squares in x",
    "least_squares_paper": "least squares on paper",
}


LIMITS = ("lower", "upper")
_HEADINGS = {
    "lower": "Lower limit",
    "upper": "Upper limit",
    "probability_lower": "Lower limit",
    "probability_upper": "Upper limit",
    "calibrated_value": "Calibrated level",
    "clamped": "Beyond the sample",
    "exceedance_probability": "AEP",
    "expected_share": "Target",
    "constant_se": "Standard error",
    "share_se": "Standard error",
}


def plain(text: object) -> str:
    """Return a user's text, safe to put in an SVG."""
    return _UNPRINTABLE.sub(" ", str(text))


def lines(text: str, width: int) -> list[str]:
    """Return a user's text as the lines of a title.

    Vega takes a line that is just `if`, `constructor` or the like for a name in its own language,
    and draws nothing. A space after a lone word prevents that, and is not drawn.
    """
    wrapped = textwrap.wrap(plain(text), width)
    return [f"{line} " if line.isidentifier() else line for line in wrapped]


def spoken(name: object) -> str:
    """Return the name of a distribution, method or band as people write it."""
    return _NAMES.get(str(name), str(name).replace("_", " "))


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def percent(level: float) -> str:
    return f"{level * 100:.10g}%"


def shown(value: Any) -> str:
    """Return a value as a tooltip shows it."""
    if value is None:
        return "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:,.0f}" if 1e6 <= abs(value) < 1e12 else f"{value:,.6g}"
    return plain(value)


def tooltip(*columns: str, **headings: str) -> dict[str, str]:
    """Return the tips for these columns. A column's heading is by default its name in words."""
    headings = _HEADINGS | headings
    return {name: headings.get(name) or capitalised(spoken(name)) for name in columns}
