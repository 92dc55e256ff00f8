"""The sentence in which a report states a method, and the sources that several operations cite."""

from collections.abc import Mapping, Sequence

from fractile.choices import has_posterior
from fractile_service.charts.text import percent, spoken
from fractile_service.meta import FitMeta, PriorInForce, SampleMeta
from fractile_service.views.view import Method

RANKS = "Makkonen and Pajari (2014), Journal of Probability and Statistics"
BINS = "Pajari, Tikanmäki and Makkonen (2021), Communications in Statistics 50"
COLES = "Coles (2001), An Introduction to Statistical Modeling of Extreme Values"
KAPLAN = "Kaplan and Meier (1958), Journal of the American Statistical Association 53"
BETA_PRODUCT = "Fay, Brittain and Proschan (2013), Biostatistics 14"
MEEKER = "Meeker and Escobar (1998), Statistical Methods for Reliability Data"
PROMISE = (
    "A design level is exceeded as often as its return period says, in years like those of the "
    "record. Forward in time, most real networks exceeded it more often."
)
_ESTIMATORS = {
    "l_moments": "Hosking (1990), Journal of the Royal Statistical Society B 52",
    "predictive": COLES,
    "bayes": COLES,
    "mle": COLES,
    "moments": "Stedinger, Vogel and Foufoula-Georgiou (1993), Handbook of Hydrology",
}
_INTERVALS = {
    "bootstrap": ("an inverted parametric bootstrap", "Hannig (2009), Statistica Sinica 19"),
    "profile": ("the profile likelihood", COLES),
    "tolerance": (
        "the tolerance limits of the normal distribution",
        "Krishnamoorthy and Mathew (2009), Statistical Tolerance Regions",
    ),
    "posterior": ("the posterior", COLES),
}


def estimator_sources(methods: Sequence[str]) -> list[str]:
    return [_ESTIMATORS.get(method, BINS) for method in methods]


def family_of(meta: SampleMeta) -> str:
    return ("mirrored " if meta.mirror else "") + spoken(meta.distribution)


def prior_words(meta: SampleMeta) -> str:
    if not (prior := meta.shape_prior):
        return ""
    words = ", with a normal prior on its shape"
    if isinstance(prior, PriorInForce):
        return f"{words} (mean {prior.mean:.3g}, sd {prior.sd:.3g})"
    return words + (" that is learnt from the network" if prior == "network" else f" for {prior}")


def allowance_sentence(meta: SampleMeta) -> str:
    factor = meta.allowance
    return f" To allow for change, each level is also given times {factor:g}." if factor else ""


def fit_method(meta: FitMeta, sample: str) -> Method:
    """Describe the fit of a distribution to `sample`, its confidence limits and its calibration."""
    methods = _in_use(meta, meta.method, meta.methods or {})
    families = {name: family_of(meta.of_series(name)) for name in meta.distributions or ()}
    family = " or ".join(_in_use(meta, family_of(meta), families))
    sentence = f"The {family} distribution is fitted to {sample}"
    sentence += f" by {' or '.join(map(spoken, methods))}"
    sentence += prior_words(meta) if any(map(has_posterior, methods)) else ""
    sources = estimator_sources(methods)
    if meta.confidence:
        intervals = [_INTERVALS[e] for e in _in_use(meta, meta.interval, meta.intervals or {})]
        sentence += f"; the {percent(meta.confidence)} confidence limits are from "
        sentence += " or ".join(name for name, _ in intervals) or "the fit"
        sources += [source for _, source in intervals]
    if "predictive" in methods:
        return Method(f"{sentence}. {PROMISE}{allowance_sentence(meta)}", [*sources, BINS])
    if meta.calibrate:
        sentence += (
            "; the calibrated level is exceeded as often as its return period says, in years like "
            "those of the record"
        )
        sources.append(BINS)
    return Method(f"{sentence}.{allowance_sentence(meta)}", sources)


def _in_use(meta: SampleMeta, usual: str | None, exceptions: Mapping[str, str]) -> list[str]:
    """Return the names that some series uses: the `usual` one, and the exceptions to it."""
    if exceptions and len(exceptions) == len(meta.sample_sizes or ()):
        usual = None
    return list(dict.fromkeys(filter(None, (usual, *exceptions.values()))))
