"""Checks at the library's door. The kernels behind it assume that they have passed."""

import operator
from collections.abc import Collection, Iterable

import numpy as np
from numpy.typing import ArrayLike

from fractile.arrays import Floats, floats
from fractile.errors import InputError

SIDES = ("both", "lower", "upper")
# Squares of values within this range, and of their differences, neither overflow nor vanish.
LARGEST = 1e100


def flat_numbers(values: ArrayLike, field: str) -> Floats:
    # numpy would turn these into counts of a unit that the caller does not see.
    if getattr(getattr(values, "dtype", None), "kind", "") in ("m", "M"):
        message = f"`{field}` holds times or durations. Give plain numbers, such as days."
        raise InputError("not_numbers", message, field)
    try:
        array = np.atleast_1d(floats(values))
    except (TypeError, ValueError):
        raise InputError("not_numbers", f"`{field}` must be a list of numbers.", field) from None
    if array.ndim != 1:
        raise InputError("not_numbers", f"`{field}` must be a flat list of numbers.", field)
    return array


def finite_numbers(values: ArrayLike, field: str) -> Floats:
    """Return a non-empty list of finite numbers as an array, and refuse anything else."""
    array = flat_numbers(values, field)
    if not array.size:
        raise empty(field)
    if not (finite := np.isfinite(array)).all():
        index = int(finite.argmin())
        message = f"`{field}[{index}]` is not a finite number."
        if field == "values" and np.isnan(array[index]):
            message += " If it is a missing value, pass the sample through `as_record`."
        raise InputError("not_finite", message, f"{field}/{index}")
    return array


def empty(field: str) -> InputError:
    return InputError("empty", f"`{field}` holds no numbers; send at least one.", field)


def enough_values(count: int, least: int, purpose: str, field: str = "values") -> None:
    if count < least:
        message = f"{purpose} needs at least {least} values, and has {count}."
        raise InputError("too_few_values", message, field)


def has_spread(ordered: Floats, purpose: str) -> None:
    """Refuse values unless they differ by amounts that floating point can work with."""
    least, most = ordered.item(0), ordered.item(-1)
    if least == most:
        raise InputError(
            "constant_sample",
            f"All the values are {least:g}, and {purpose} needs values that differ. "
            "Sample quantiles need no spread.",
            "values",
        )
    size = most if most > -least else -least
    if not 1 / LARGEST < size < LARGEST:
        message = f"Values of size {size:.3g} are beyond the reach of {purpose}; change their unit."
        raise InputError("extreme_values", message, "values")
    if most - least < 1e-11 * size:
        raise InputError(
            "constant_sample",
            f"The values differ only in their last digits, which is too little for {purpose}. "
            "Subtract a constant from them.",
            "values",
        )


def probabilities(values: ArrayLike, field: str, *, closed: bool = False) -> Floats:
    array = finite_numbers(values, field)
    inside = (array >= 0) & (array <= 1) if closed else (array > 0) & (array < 1)
    if not inside.all():
        ends = "from 0 to 1" if closed else "between 0 and 1, both left out"
        message = f"`{field}` must lie {ends}; {array[~inside][0]:g} does not."
        raise InputError("out_of_range", message, field)
    return array


def probability(value: float, field: str) -> float:
    return float(probabilities(value, field)[0])


def count(value: int, field: str, least: int = 1) -> int:
    try:
        whole = operator.index(value)
    except TypeError:
        whole = least - 1
    if whole < least:
        raise InputError("out_of_range", f"`{field}` must be a whole number from {least}.", field)
    return whole


def one_of(name: object, known: Collection[str], field: str) -> None:
    if name not in known:
        message = f"Unknown {field} {name!r}; use one of {', '.join(known)}."
        raise InputError("unknown_name", message, field)


def names_among(names: Iterable[str], known: Collection[str], field: str) -> list[str]:
    """Return one known name or several as a list."""
    listed = [names] if isinstance(names, str) else list(names)
    if not listed:
        raise InputError("empty", f"`{field}` holds no names; send at least one.", field)
    for name in listed:
        one_of(name, known, field)
    return listed


def tail_risks(confidence: float | None, sides: str) -> tuple[float, float]:
    """Return how often the lower and the upper limit may fail; 0 for one that is not wanted."""
    if confidence is None:
        return 0.0, 0.0
    risk = 1 - probability(confidence, "confidence")
    one_of(sides, SIDES, "sides")
    if risk == 1:
        raise InputError("out_of_range", "`confidence` is too small; try 0.95.", "confidence")
    return {"both": (risk / 2, risk / 2), "lower": (risk, 0.0), "upper": (0.0, risk)}[sides]


def enough_simulations(simulations: int, risk: float, field: str = "simulations") -> None:
    """Refuse so few simulations that hardly any would fall beyond the quantile."""
    needed = 2 / min(risk, 1 - risk) - 1e-6
    if simulations < needed:
        raise InputError(
            "too_few_simulations",
            f"This confidence needs at least {np.ceil(needed):,.0f} {field}; ask for more of "
            "them, or for a less extreme confidence.",
            field,
        )
