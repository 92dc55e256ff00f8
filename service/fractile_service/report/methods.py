"""Each operation's method in a sentence, with its sources."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from fractile_service.charts import subjects
from fractile_service.charts.text import capitalised, percent, spoken
from fractile_service.operations.operation import Operation

Meta = Mapping[str, Any]

_RANKS = "Makkonen and Pajari (2014), Journal of Probability and Statistics"
_BINS = "Pajari, Tikanmäki and Makkonen (2021), Communications in Statistics 50"
_BANDS = "Csörgő and Viharos (1989), Confidence Bands for Percentile Residual Lifetimes"
_ORDER = "David and Nagaraja (2003), Order Statistics"
_COLES = "Coles (2001), An Introduction to Statistical Modeling of Extreme Values"
_KAPLAN = "Kaplan and Meier (1958), Journal of the American Statistical Association 53"
_ESTIMATORS = {
    "l_moments": "Hosking (1990), Journal of the Royal Statistical Society B 52",
    "bayes": "Martins and Stedinger (2000), Water Resources Research 36",
    "mle": _COLES,
    "moments": "Stedinger, Vogel and Foufoula-Georgiou (1993), Handbook of Hydrology",
}
_INTERVALS = {
    "bootstrap": ("an inverted parametric bootstrap", "Hannig (2009), Statistica Sinica 19"),
    "profile": ("the profile likelihood", _COLES),
    "posterior": ("the posterior", _ESTIMATORS["bayes"]),
}
_HEADINGS = {
    "series": "The record",
    "bulletin-17c": "Flood frequency by Bulletin 17C",
    "quantiles": "Sample quantiles",
    "fits": "Fitted distributions",
}


class Method(NamedTuple):
    sentence: str
    sources: list[str]


def heading(operation: Operation[Any], meta: Meta) -> str:
    if operation.name == "return-levels":
        return f"Return levels of {subjects.extremes(meta, plural=True)}"
    return _HEADINGS.get(operation.name, operation.summary)


def described(operation: str, meta: Meta) -> Method:
    sentence, sources = _METHODS[operation](meta)
    return Method(capitalised(sentence), list(dict.fromkeys(sources)))


def _used(meta: Meta, key: str) -> list[str]:
    """A censored series has a method and an interval of its own."""
    own = meta.get(f"{key}s") or {}
    is_all = own and len(own) == len(meta.get("sample_sizes", ()))
    return list(dict.fromkeys([*[meta[key]] * (not is_all), *own.values()]))


def _fitted(meta: Meta, to: str) -> Method:
    methods = _used(meta, "method")
    family = "mirrored " * bool(meta.get("mirror")) + spoken(meta["distribution"])
    how = " or ".join(map(spoken, methods))
    if prior := "bayes" in methods and meta.get("shape_prior"):
        how += (
            f", with a normal prior on its shape (mean {prior['mean']:.3g}, sd {prior['sd']:.3g})"
        )
    sentence = f"the {family} distribution is fitted to {to} by {how}"
    sources = [_ESTIMATORS.get(each, _BINS) for each in methods]
    if meta.get("confidence"):
        intervals = [_INTERVALS[each] for each in _used(meta, "interval") if each]
        sentence += f"; the {percent(meta['confidence'])} confidence limits are from "
        sentence += " or ".join(how for how, _ in intervals) or "the fit"
        sources += [source for _, source in intervals]
    if meta.get("calibrate"):
        sentence += "; the calibrated level is exceeded as often as its return period says"
        sources.append(_BINS)
    return Method(f"{sentence}.", sources)


def _extremes(meta: Meta) -> str:
    return f"the {subjects.extremes(meta, plural=True)}"


def _exceedance(meta: Meta) -> Method:
    if meta["parent"]:
        family = spoken(meta["parent"]["distribution"])
        return Method(f"each value is looked up in the given {family} distribution.", [_COLES])
    if meta["distribution"]:
        return _fitted(meta, "the sample")
    sentence = "each value's probability is interpolated between the sample's plotting positions."
    return Method(
        sentence,
        [_RANKS, *["Clopper and Pearson (1934), Biometrika 26"] * bool(meta.get("confidence"))],
    )


def _quantiles(meta: Meta) -> Method:
    sentence = f"quantiles are taken from the ranked values by the definition {meta['method']}"
    sources = [_RANKS, "Hyndman and Fan (1996), The American Statistician 50"]
    if meta["confidence"]:
        sentence += f", with distribution-free {percent(meta['confidence'])} confidence limits"
    if meta.get("censored_count") or meta.get("censored_counts"):
        sentence += "; non-detects and suspensions count by their bounds"
        sources += [_KAPLAN, "Hirsch and Stedinger (1987), Water Resources Research 23"]
        sources.append("Brookmeyer and Crowley (1982), Biometrics 38")
    return Method(f"{sentence}.", sources)


def _always(sentence: str, *sources: str) -> Callable[[Meta], Method]:
    return lambda _: Method(sentence, list(sources))


_METHODS: Mapping[str, Callable[[Meta], Method]] = {
    "annual-extremes": lambda meta: Method(
        f"the {subjects.extremes(meta)} is taken from each year that has values on at least "
        f"{percent(meta['min_coverage'])} of its days.",
        [_COLES],
    ),
    "backtest": lambda meta: Method(
        f"each estimator is fitted to {meta['record_length']} years of each station, and the "
        "exceedances of its levels are counted in the other years.",
        [_BINS],
    ),
    "band-constants": _always(
        "each constant is a quantile of the simulated supremum on which the band rests.", _BANDS
    ),
    "band-coverage": _always(
        "samples are drawn from a known distribution, and the bands that hold its residual life "
        "at every age are counted.",
        _BANDS,
    ),
    "bin-criterion": _always(
        "samples are drawn from a known distribution, and each estimator is judged by how often "
        "new values fall between its quantiles.",
        _BINS,
    ),
    "bulletin-17c": _always(
        "a log-Pearson III distribution is fitted to the annual peaks by the expected moments "
        "algorithm of Bulletin 17C. Fractile follows USGS PeakFQ 7.5.1, and is not USGS software.",
        "England and others (2019), USGS Techniques and Methods 4-B5",
        "Cohn, Lane and Baier (1997), Water Resources Research 33",
        "Cohn, Lane and Stedinger (2001), Water Resources Research 37",
    ),
    "daily-percentiles": _always(
        "the percentiles of each day of the year are taken from that day's values in all the "
        "years, and a day is judged against the other years.",
        _RANKS,
    ),
    "duration-frequency": lambda meta: _fitted(meta, "the annual extremes of each duration"),
    "exceedance": _exceedance,
    "fits": lambda meta: Method(
        f"each distribution is fitted by {' and '.join(map(spoken, meta['methods']))}, and "
        "compared by its likelihood, its Anderson–Darling statistic and its probability plot.",
        [_ESTIMATORS.get(each, _BINS) for each in meta["methods"]],
    ),
    "flow-duration": _always(
        "the flow-duration curve gives the flow that is exceeded for each share of the time, and "
        "its confidence limits rest on how that share varies between years.",
        _RANKS,
        "Woodruff (1952), Journal of the American Statistical Association 47",
    ),
    "order-statistic-limits": _always(
        "the spread of each statistic over samples follows from the beta distribution of ranked "
        "values, by integration or by simulation.",
        _ORDER,
    ),
    "peaks-over-threshold": lambda meta: _fitted(
        meta, "the peaks of the events beyond a threshold"
    ),
    "plotting-positions": lambda meta: Method(
        f"each ranked value gets its probability by the plotting position {meta['positions']}.",
        [_RANKS],
    ),
    "quantiles": _quantiles,
    "residual-life": lambda meta: Method(
        f"at each age, the {meta['probability']:g}-quantile of the remaining life is taken from "
        "the units that reached it; a confidence band holds at all ages at once.",
        [_BANDS, *[_KAPLAN] * bool(meta.get("censored_count"))],
    ),
    "return-levels": lambda meta: _fitted(meta, _extremes(meta)),
    "sample-size": _always(
        "this is the smallest sample in which a ranked value is a distribution-free confidence "
        "limit of the quantile.",
        "Wilks (1941), Annals of Mathematical Statistics 12",
    ),
    "series": _always("the values are listed as every operation reads them."),
}
