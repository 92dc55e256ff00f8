"""The families, by name. Requests, estimators and the contract tests all follow this table."""

import numpy as np

from fractile import checks
from fractile.distributions.family import Family
from fractile.distributions.generalized import Generalized
from fractile.distributions.kernel import Kernel
from fractile.distributions.location_scale import Exponential, Gumbel, Logistic, Mirrored, Normal
from fractile.distributions.pearson import Gamma, Pearson3


def _direct(name: str, kernel: Kernel, *parameters: str, log_unit: float = 0.0) -> Family:
    """A family whose parameters are loc, scale and perhaps shape, under whatever names."""

    return Family(
        name,
        kernel,
        parameters,
        lambda loc, scale, shape=0.0: (loc, scale, shape),
        lambda *standard: standard[: len(parameters)],
        positive=(parameters[1],),
        log_unit=log_unit,
    )


def _power(name: str, kernel: Kernel) -> Family:
    """X = scale·exp(Z/shape)."""
    return Family(
        name,
        kernel,
        ("scale", "shape"),
        lambda scale, shape: (np.log(scale), 1 / shape, 0.0),
        lambda loc, scale, _: (np.exp(loc), 1 / scale),
        positive=("scale", "shape"),
        log_unit=1.0,
    )


_GEV = Generalized(Gumbel(), regular=(-1, 5), plausible=(-0.35, 0.55))
_LOGISTIC = Generalized(Logistic(), regular=(-1, 1), plausible=(-0.2, 0.55))
_PARETO = Generalized(Exponential(), regular=(-1, 5), plausible=(-0.4, 0.55))


FAMILIES = {
    family.name: family
    for family in (
        _direct("normal", Normal(), "loc", "scale"),
        _direct("lognormal", Normal(), "meanlog", "sdlog", log_unit=1.0),
        Family(
            "exponential",
            Exponential(),
            ("scale",),
            lambda scale: (0.0, scale, 0.0),
            lambda _, scale, __: (scale,),
            has_loc=False,
            derived={"rate": lambda _, scale, __: 1 / scale},
        ),
        _direct("gumbel", Gumbel(), "loc", "scale"),
        _power("weibull", Mirrored(Gumbel())),
        _power("pareto", Exponential()),
        Family(
            "gamma",
            Gamma(),
            ("scale", "shape"),
            lambda scale, shape: (0.0, scale * shape, -np.log(shape) / 2),
            lambda _, mean, log_cv: (mean * np.exp(2 * log_cv), np.exp(-2 * log_cv)),
            positive=("scale", "shape"),
            has_loc=False,
        ),
        _direct("gev", _GEV, "loc", "scale", "shape"),
        _direct("generalized_logistic", _LOGISTIC, "loc", "scale", "shape"),
        _direct("generalized_pareto", _PARETO, "loc", "scale", "shape"),
        _direct("pearson3", Pearson3(), "mean", "sd", "skew"),
        _direct("log_pearson3", Pearson3(), "mean", "sd", "skew", log_unit=float(np.log(10))),
    )
}


def family_named(name: str) -> Family:
    checks.one_of(name, FAMILIES, "distribution")
    return FAMILIES[name]
