"""From parsed JSON to a request, or to an error that names each field at fault."""

import difflib
import typing
from collections.abc import Iterable, Iterator
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from fractile_service.errors import InvalidFields, escape

M = TypeVar("M", bound=BaseModel)

_MAX_ERRORS = 20
_DETAILS = {
    "float_type": "Send a finite number.",
    "finite_number": "Send a finite number.",
    "int_type": "Send a whole number.",
    "missing": "This field is required.",
    "model_type": "Send a JSON object.",
    "model_attributes_type": "Send a JSON object.",
    "dict_type": "Send a JSON object.",
    "list_type": "Send a list.",
    "union_tag_not_found": "Name the family in `distribution`.",
}


def validate(model: type[M], body: Any) -> M:
    """Validate `body`. The error never repeats a value, which might not be valid JSON."""
    try:
        return model.model_validate(body)
    except ValidationError as error:
        details = error.errors(include_url=False)[:_MAX_ERRORS]
        errors = [(_path(body, each), _detail(model, each)) for each in details]
        summary = " ".join(f"{_spoken(path)}: {detail}" for path, detail in errors[:3])
        more = error.error_count() - 3
        summary += f" And {more:,} more." if more > 0 else ""
        raise InvalidFields("invalid_request", summary, errors) from None


def nearest(name: str, known: Iterable[str]) -> str:
    """Return a hint at the known name that is most like `name`, or nothing."""
    close = difflib.get_close_matches(name[:100].lower(), list(known), n=1, cutoff=0.5)
    return f" Did you mean `{close[0]}`?" if close else ""


def _path(body: Any, error: ErrorDetails) -> str:
    """Return the error's place in the body, without pydantic's names for union members."""
    steps = []
    location = error["loc"]
    for index, key in enumerate(location):
        present = key in body if isinstance(body, dict) else isinstance(key, int)
        if present and isinstance(body, dict | list):
            body = body[key]  # type: ignore[index]
            steps.append(key)
        elif error["type"] == "missing" and index == len(location) - 1:
            steps.append(key)
    if error["type"].startswith("union_tag"):
        steps.append("distribution")
    return "/".join(escape(step)[:200] for step in steps).encode(errors="replace").decode()


def _spoken(path: str) -> str:
    spoken = "".join(f"[{step}]" if step.isdigit() else f".{step}" for step in path.split("/"))
    return f"`{spoken.lstrip('.')}`" if path else "The body"


def _detail(model: type[BaseModel], error: ErrorDetails) -> str:
    kind, context = error["type"], error.get("ctx", {})
    if kind == "extra_forbidden":
        known = list(_model_at(model, error["loc"][:-1]).model_fields)
        hint = nearest(str(error["loc"][-1]), known)
        return f"Unknown field.{hint} The fields are {', '.join(known)}."
    if kind in ("literal_error", "union_tag_invalid"):
        expected = str(context.get("expected") or context["expected_tags"])
        sent = context.get("tag", error["input"])
        hint = nearest(sent, expected.split("'")[1::2]) if isinstance(sent, str) else ""
        return f"Unknown name.{hint} Use {expected}."
    return _DETAILS.get(kind) or error["msg"].removeprefix("Value error, ").rstrip(".") + "."


def _model_at(model: type[BaseModel], location: tuple[int | str, ...]) -> type[BaseModel]:
    candidates = [model]
    for key in location:
        if key in candidates[0].model_fields and len(candidates) == 1:
            candidates = list(_models(candidates[0].model_fields[str(key)].annotation))
        elif isinstance(key, str):
            candidates = [each for each in candidates if _families(each) == (key,)] or candidates
    return candidates[0]


def _families(model: type[BaseModel]) -> tuple[str, ...]:
    """Return the names that a model's `distribution` may have."""
    tag = model.model_fields.get("distribution")
    return typing.get_args(tag.annotation) if tag else ()


def _models(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in typing.get_args(annotation):
        yield from _models(argument)
