"""Field types that the requests share. Numbers are strict and finite."""

from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeVar

from pydantic import BeforeValidator, Discriminator, Field, PlainValidator, Tag, WithJsonSchema

from fractile.choices import LONGEST_PERIOD, POSITIONS, QUANTILE_METHODS, check_positions


def _whole(value: Any) -> Any:
    """JSON has one kind of number, so 1e6 is a count."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _code(value: Any) -> Any:
    """Many agencies' flags are digits, which JSON may hold as numbers."""
    return str(value) if type(value) is int and abs(value) < 10**9 else value


def _positions(value: Any) -> str | float:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise ValueError(f"Send a number, or one of {', '.join(POSITIONS)}")
    check_positions(value[:100] if isinstance(value, str) else value)
    return value if isinstance(value, str) else float(value)


def name_or_number(names: tuple[str, ...], **bounds: float) -> WithJsonSchema:
    """The schema of a field that is checked by hand, to give one error and not one a kind."""
    choices = [{"type": "string", "enum": list(names)}, {"type": "number", **bounds}]
    return WithJsonSchema({"anyOf": choices})


Whole = BeforeValidator(_whole)

Number = Annotated[float, Field(allow_inf_nan=False)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
Probability = Annotated[float, Field(gt=0, lt=1, allow_inf_nan=False)]
ClosedProbability = Annotated[float, Field(ge=0, le=1, allow_inf_nan=False)]
Confidence = Annotated[float, Field(gt=0, lt=1, allow_inf_nan=False)]
ReturnPeriod = Annotated[float, Field(gt=1, le=LONGEST_PERIOD, allow_inf_nan=False)]
SampleSize = Annotated[int, Field(ge=1, le=1_000_000), Whole]
Simulations = Annotated[int, Field(ge=100, le=10**13), Whole]
# Every bootstrap replica is kept until the merge, so they are fewer than simulations.
Replicas = Annotated[int, Field(ge=100, le=1_000_000), Whole]
Seed = Annotated[int, Field(ge=0, le=2**53), Whole]
# A list of these may be separated by commas in a form, since they hold none.
Spelled = Annotated[str, Field(max_length=40, json_schema_extra={"format": "token"})]
Label = Annotated[str, Field(max_length=200)]
Flag = Annotated[Label, BeforeValidator(_code)]
T = TypeVar("T")
OneOrBySeries = Annotated[
    Annotated[T, Tag("as a list")] | Annotated[dict[Label, T], Tag("by series")],
    Discriminator(lambda sent: "by series" if isinstance(sent, dict) else "as a list"),
]
Sides = Literal["both", "lower", "upper"]
Tail = Literal["upper", "lower"]
Positions = Annotated[
    str | float,
    PlainValidator(_positions),
    name_or_number(POSITIONS, minimum=-1, exclusiveMaximum=1),
]

# These names come from the core's registries, which a type checker cannot follow.
if TYPE_CHECKING:
    QuantileMethod = str
else:
    QuantileMethod = Literal[QUANTILE_METHODS]
