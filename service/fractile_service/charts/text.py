"""Words and numbers as they appear in a chart or a report."""

import math
import re
import textwrap
from decimal import Decimal
from typing import Any

from fractile.choices import POSITIONS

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
    "broken_line": "broken line",
    "broken_line_paper": "broken line on paper",
    **{name: name.title() for name in POSITIONS if name != "empirical"},
}
_CODED = (*_NAMES.keys() - {"predictive"}, "generalized_logistic", "generalized_normal")
_CODED_NAME = re.compile(rf"\b({'|'.join(_CODED)}|index_flood|regional_predictive)\b")
_MIN_DIGITS, _MAX_DIGITS = 3, 10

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


def in_words(text: str) -> str:
    """Return a sentence or a label with its distributions and methods as people write them."""
    return _CODED_NAME.sub(lambda name: spoken(name[0]), text)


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


def rounded(value: float, digits: int) -> str:
    """Return the value with so many significant digits, as in 212,000 and 0.0123."""
    if value and not 1e-5 <= abs(value) < 1e15:
        return f"{value:.{digits}g}"
    return f"{Decimal(f'{value:.{digits}g}'):,f}"


def supported(value: float, uncertainty: float) -> str:
    """Return the value to the second digit of its uncertainty, and to three digits at least."""
    if not value or not 0 < uncertainty < math.inf:
        return rounded(value, 6)
    digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(uncertainty)) + 2
    return rounded(value, min(max(digits, _MIN_DIGITS), _MAX_DIGITS))
