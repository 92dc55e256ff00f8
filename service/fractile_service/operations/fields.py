"""Field types that the requests share. Numbers are strict and finite."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field


def _whole(value: Any) -> Any:
    """JSON has one kind of number, so 1e6 is a count."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


Whole = BeforeValidator(_whole)

Number = Annotated[float, Field(allow_inf_nan=False)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
Probability = Annotated[float, Field(gt=0, lt=1, allow_inf_nan=False)]
ClosedProbability = Annotated[float, Field(ge=0, le=1, allow_inf_nan=False)]
Confidence = Annotated[float, Field(gt=0, lt=1, allow_inf_nan=False)]
SampleSize = Annotated[int, Field(ge=1, le=1_000_000), Whole]
Simulations = Annotated[int, Field(ge=100, le=10**13), Whole]
# Every bootstrap replica is kept until the merge, so they are fewer than simulations.
Replicas = Annotated[int, Field(ge=100, le=1_000_000), Whole]
Seed = Annotated[int, Field(ge=0, le=2**53), Whole]
Label = Annotated[str, Field(max_length=200)]
Sides = Literal["both", "lower", "upper"]
Tail = Literal["upper", "lower"]
