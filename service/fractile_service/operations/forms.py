"""From the text of form fields or command options to the JSON that a request expects."""

import json
import re
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from typing import Any

from pydantic import BaseModel

from fractile.errors import InputError
from fractile_service.errors import escape
from fractile_service.operations.validation import nearest

Schema = Mapping[str, Any]

_NUMBER = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_TRUTHS = dict.fromkeys(("true", "yes", "on", "1"), True)
_TRUTHS |= dict.fromkeys(("false", "no", "off", "0"), False)
_LONGEST_NUMBER = 100


def field_schemas(model: type[BaseModel]) -> dict[str, Any]:
    """Return the JSON schema of each field, with references written out."""
    return _field_schemas(model.model_json_schema)


@cache
def _field_schemas(make_schema: Callable[[], Schema]) -> dict[str, Any]:
    schema = make_schema()

    def inline(node: Any) -> Any:
        if isinstance(node, list):
            return [inline(each) for each in node]
        if not isinstance(node, dict):
            return node
        target = schema["$defs"][node["$ref"].rsplit("/", 1)[1]] if "$ref" in node else {}
        merged = (target | node).items()
        return {key: inline(each) for key, each in merged if key not in ("$ref", "discriminator")}

    return dict(inline(schema["properties"]))


def control_of(schema: Schema) -> dict[str, Any] | None:
    """Return how the page takes a field: its `kind` in forms.js, and any `names` to choose from."""
    members = [each for each in _options(schema) if each.get("type") not in ("null", "object")]
    items = [item for each in members if "items" in each for item in _options(each["items"])]
    types = {each.get("type") for each in items or members}
    if not types or "object" in types:
        return None
    control = {"description": schema.get("description", "")}
    if types == {"boolean"}:
        return control | {"kind": "truth"}
    if types & {"number", "integer"}:
        return control | {"kind": "numbers" if items else "number"}
    if all("enum" in each for each in members):
        return control | {"kind": "text", "names": [e for each in members for e in each["enum"]]}
    return control | {"kind": "cells" if items else "text"}


def parse_fields(
    fields: Iterable[tuple[str, str]], schemas: Mapping[str, Schema]
) -> dict[str, Any]:
    """Return typed values by name. What does not convert stays text, for validation to name.

    A list is a repeated field, JSON, or separated by commas unless its items are free text. An
    object is JSON, or one field for each part, as in `parent.scale`. An empty field is not sent.
    """
    texts: dict[str, list[str]] = {}
    for name, text in fields:
        if text.strip():
            texts.setdefault(name, []).append(text.strip().encode(errors="replace").decode())
    body: dict[str, Any] = {}
    for name, sent in sorted(texts.items()):
        outer, _, inner = name.partition(".")
        schema = _part(schemas.get(outer), inner) if inner else schemas.get(outer)
        if schema is None:
            raise _unknown(name, schemas)
        if not inner:
            body[name] = _convert(name, sent, schema)
        elif isinstance(body.setdefault(outer, {}), dict):
            body[outer][inner] = _convert(name, sent, schema)
        else:
            raise InputError("conflicting_fields", f"Send `{outer}` whole or in parts.", outer)
    return body


def _unknown(name: str, schemas: Mapping[str, Schema]) -> InputError:
    name = name[:100].encode(errors="replace").decode()
    message = f"`{name}` is not a field.{nearest(name, schemas)} The fields are "
    return InputError("invalid_request", message + ", ".join(schemas) + ".", escape(name))


def _options(schema: Schema) -> list[Schema]:
    members = schema.get("anyOf") or schema.get("oneOf")
    return [each for member in members for each in _options(member)] if members else [schema]


def _part(schema: Schema | None, name: str) -> Schema | None:
    parts = [each.get("properties", {}).get(name) for each in _options(schema or {})]
    return {"anyOf": members} if (members := list(filter(None, parts))) else None


def _convert(name: str, sent: list[str], schema: Schema) -> Any:
    items = next((each.get("items", {}) for each in _options(schema) if "items" in each), None)
    if items is None:
        if len(set(sent)) > 1:
            raise InputError("conflicting_fields", f"`{name}` is sent twice; send one.", name)
        return _scalar(sent[0], schema)
    if len(sent) == 1 and not isinstance(whole := _scalar(sent[0], schema), str | dict):
        return whole
    if len(sent) == 1 and isinstance(whole, dict) and items.get("type") == "number":
        return whole  # A list of numbers for each series.
    strings = [each for each in _options(items) if each.get("type") == "string"]
    if all("enum" in each or "format" in each for each in strings):
        sent = [part for text in sent for part in ([text] if "{" in text else text.split(","))]
    return [_scalar(text.strip(), items) for text in sent]


def _scalar(text: str, schema: Schema) -> Any:
    types = {each.get("type") for each in _options(schema)}
    if "null" in types and (text == "null" or (text.lower() == "none" and "string" not in types)):
        return None
    if "boolean" in types and text.lower() in _TRUTHS:
        return _TRUTHS[text.lower()]
    if types & {"number", "integer"} and len(text) < _LONGEST_NUMBER and _NUMBER.fullmatch(text):
        return int(text) if text.lstrip("+-").isdigit() else float(text)
    if types & {"array", "object"} and text.startswith(("[", "{")):
        try:
            return json.loads(text)
        except (ValueError, RecursionError):
            return text
    return text
