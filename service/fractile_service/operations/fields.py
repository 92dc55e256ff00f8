"""Field types that the requests share. Numbers are strict and finite."""

import operator
from collections.abc import Callable
from functools import reduce
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeVar

from pydantic import (
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    PlainValidator,
    Tag,
    WithJsonSchema,
    create_model,
)

from fractile import Distribution, choices, distribution
from fractile.errors import InputError
from fractile_service.operations.operation import Model


def _whole(value: Any) -> Any:
    """Return a whole float as an int: JSON has one kind of number, so 1e6 is a count."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _code(value: Any) -> Any:
    """Return an int as text, since many agencies' flags are digits."""
    return str(value) if type(value) is int and abs(value) < 10**9 else value


def checked_by(check: Callable[[str | float], object], names: tuple[str, ...]) -> PlainValidator:
    """Return the validator of a field that takes a number or one of `names`."""

    def validate(value: Any) -> str | float:
        if isinstance(value, bool) or not isinstance(value, str | int | float):
            raise ValueError(f"Send a number, or one of {', '.join(names)}")
        check(value[:100] if isinstance(value, str) else value)
        return value if isinstance(value, str) else float(value)

    return PlainValidator(validate)


def up_to(most: int, **settings: Any) -> Any:
    """Return the `Field` of a list that has from one to `most` items."""
    return Field(min_length=1, max_length=most, **settings)


def name_or_number(names: tuple[str, ...], **bounds: float) -> WithJsonSchema:
    """Return the schema of a field that is checked by hand, so as to give a single error."""
    kinds = [{"type": "string", "enum": list(names)}, {"type": "number", **bounds}]
    return WithJsonSchema({"anyOf": kinds})


Whole = BeforeValidator(_whole)

Number = Annotated[float, Field(allow_inf_nan=False)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
Age = Annotated[float, Field(ge=0, allow_inf_nan=False)]
Probability = Annotated[float, Field(gt=0, lt=1, allow_inf_nan=False)]
ClosedProbability = Annotated[float, Field(ge=0, le=1, allow_inf_nan=False)]
Confidence = Annotated[float, Field(gt=0, lt=1, allow_inf_nan=False)]
ReturnPeriod = Annotated[float, Field(gt=1, le=choices.LONGEST_PERIOD, allow_inf_nan=False)]
Probabilities = Annotated[list[Probability], up_to(1000)]
Year = Annotated[int, Field(ge=1, le=9999), Whole]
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
    checked_by(choices.check_positions, choices.POSITIONS),
    name_or_number(choices.POSITIONS, minimum=-1, exclusiveMaximum=1),
]


class ParentModel(Model):
    # Its subclasses have no source, and pydantic's search for one would add a second to each start.
    model_config = ConfigDict(use_attribute_docstrings=False)

    def build(self, field: str = "parent") -> Distribution:
        """Return the distribution, or raise an error that points into that `field`."""
        parameters = self.model_dump()
        try:
            return distribution(parameters.pop("distribution"), **parameters)
        except InputError as error:
            raise error.within(field) from None


def _model(family: choices.Family) -> type[ParentModel]:
    fields: dict[str, Any] = {"distribution": Literal[family.name]}
    fields |= {name: Positive if name in family.positive else Number for name in family.parameters}
    title = family.name.title().replace("_", "")
    return create_model(f"{title}Parent", __base__=ParentModel, **fields)


# These come from the core's registry, which a type checker cannot follow.
if TYPE_CHECKING:
    Parent = ParentModel
    FamilyName = str
    FitMethod = str
    QuantileMethod = str
else:
    Parent = Annotated[
        reduce(operator.or_, map(_model, choices.FAMILIES.values())),
        Field(discriminator="distribution"),
    ]
    FamilyName = Literal[tuple(choices.FAMILIES)]
    FitMethod = Literal[tuple(choices.METHODS)]
    QuantileMethod = Literal[choices.QUANTILE_METHODS]
