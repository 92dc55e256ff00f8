"""A distribution in a request: one model for each family of the registry."""

import operator
from functools import reduce
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import Field, create_model

from fractile import Distribution, distribution
from fractile.choices import FAMILIES, METHODS, Family
from fractile.errors import InputError
from fractile_service.operations.fields import Number, Positive
from fractile_service.operations.operation import Model


class ParentModel(Model):
    def build(self, field: str = "parent") -> Distribution:
        """The distribution, or an error that points into that field of the request."""
        parameters = self.model_dump()
        try:
            return distribution(parameters.pop("distribution"), **parameters)
        except InputError as error:
            raise error.within(field) from None


def _model(family: Family) -> type[ParentModel]:
    fields: dict[str, Any] = {"distribution": Literal[family.name]} | {
        name: Positive if name in family.positive else Number for name in family.parameters
    }
    title = family.name.title().replace("_", "")
    return create_model(f"{title}Parent", __base__=ParentModel, **fields)


# These come from the core's registry, which a type checker cannot follow.
if TYPE_CHECKING:
    Parent = ParentModel
    FamilyName = str
    FitMethod = str
else:
    Parent = Annotated[
        reduce(operator.or_, map(_model, FAMILIES.values())), Field(discriminator="distribution")
    ]
    FamilyName = Literal[tuple(FAMILIES)]
    FitMethod = Literal[tuple(METHODS)]
