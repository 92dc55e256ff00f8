"""What is believed of the GEV's shape before a record is seen."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real

from fractile.errors import InputError

WIDEST = 100.0


@dataclass(frozen=True)
class ShapePrior:
    """A normal prior of the GEV's shape. The default is wide enough for any kind of record.

    Attributes
    ----------
    mean : float
        The prior's mean, from −1 to 1. A positive shape is a heavy tail.
    sd : float
        Its standard deviation, above 0 and at most 100.
    """

    mean: float = 0.07
    sd: float = 0.25

    def __post_init__(self) -> None:
        if not (isinstance(self.mean, Real) and -1 <= self.mean <= 1):
            message = "The prior's `mean` must be from -1 to 1."
            raise InputError("out_of_range", message, "shape_prior/mean")
        if not (isinstance(self.sd, Real) and 0 < self.sd <= WIDEST):
            message = (
                f"The prior needs a spread: `sd` must be above 0, and at most {WIDEST:g}. To hold "
                "the shape fixed, send a small one such as 0.001."
            )
            raise InputError("out_of_range", message, "shape_prior/sd")

    def __str__(self) -> str:
        return f"{self.mean:.3g} ± {self.sd:.3g}"


DEFAULT_PRIOR = ShapePrior()
NAMED_PRIORS = {"rain": ShapePrior(0.11, 0.06), "temperature": ShapePrior(-0.18, 0.07)}


def prior_of(given: object) -> ShapePrior | None:
    """The prior that an argument states, or None if it is to be learnt from the network."""
    if given is None or isinstance(given, ShapePrior):
        return given or DEFAULT_PRIOR
    if isinstance(given, Mapping) and given.keys() == {"mean", "sd"}:
        return ShapePrior(given["mean"], given["sd"])
    if isinstance(given, str) and given in (*NAMED_PRIORS, "network"):
        return NAMED_PRIORS.get(given)
    message = (
        '`shape_prior` must be "rain", "temperature" or "network", or have a `mean` and an `sd`.'
    )
    raise InputError("invalid_option", message, "shape_prior")


def needs_posterior() -> InputError:
    message = (
        '`shape_prior` belongs to the methods "predictive" and "bayes"; set one, or leave it out.'
    )
    return InputError("conflicting_fields", message, "shape_prior")
