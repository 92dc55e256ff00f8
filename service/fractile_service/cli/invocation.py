"""From the arguments of `fractile run` to the work that the service would do for them."""

import json
import re
import sys
from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from fractile.errors import InputError, TooLarge
from fractile_service.limits import Limits
from fractile_service.operations import uploads
from fractile_service.operations.forms import field_schemas, parse_fields
from fractile_service.operations.operation import Operation
from fractile_service.operations.table import OPERATIONS
from fractile_service.operations.validation import nearest
from fractile_service.operations.work import Work, prepare

Fields = list[tuple[str, str]]


class _Limits(Limits, BaseSettings):
    """The service's limits, from the same environment variables."""

    model_config = SettingsConfigDict(env_prefix="FRACTILE_", env_ignore_empty=True)


def find_operation(name: str) -> Operation[Any]:
    if operation := OPERATIONS.get(name.replace("_", "-")):
        return operation
    advice = f"{nearest(name, OPERATIONS)} The operations are {', '.join(OPERATIONS)}."
    raise InputError("unknown_operation", f"There is no operation {name!r}.{advice}")


def fields_of(operation: Operation[Any]) -> dict[str, Any]:
    """Return the schema of every option that an operation takes."""
    reading = uploads.form_schema(operation)["properties"] if uploads.takes_file(operation) else {}
    fields = field_schemas(operation.request) | reading
    return {name: schema for name, schema in fields.items() if name != "file"}


def input_paths(operation: Operation[Any], arguments: list[str]) -> list[str]:
    """Return every file that the arguments name, with `-` for standard input."""
    paths, fields = split_arguments(arguments, fields_of(operation))
    return paths + [path for name, path in fields if name in operation.request.text_files]


def prepare_arguments(
    operation: Operation[Any], arguments: list[str], extra: dict[str, Any]
) -> Work:
    """Plan the work. Options act as a data file's form fields, or override those of a body."""
    limits = _limits()
    paths, fields = split_arguments(arguments, fields_of(operation))
    for index, (name, path) in enumerate(fields):
        if name in operation.request.text_files:
            fields[index] = name, _read(path, limits).decode(errors="replace")
    data: bytes | Iterator[tuple[str, bytes]]
    if len(paths) > 1:
        data, body = _network(operation, paths, limits), None
    else:
        data = _read(paths[0], limits) if paths else b""
        body = _request_body(operation, data) if paths else {}
    if body is None:
        unsaid = [name for name in extra if name not in dict(fields)]
        fields += [(name, json.dumps(extra[name])) for name in unsaid]
        return uploads.prepare_upload(operation, data, fields, limits)
    uploads.check_text_files(operation, fields)
    for name, value in parse_fields(fields, field_schemas(operation.request)).items():
        in_parts = isinstance(body.get(name), dict) and name not in dict(fields)
        body[name] = body[name] | value if in_parts else value
    return prepare(operation, body | extra, limits)


def _limits() -> Limits:
    try:
        return _Limits()
    except ValidationError as error:
        first = error.errors()[0]
        message = f"FRACTILE_{str(first['loc'][0]).upper()}: {first['msg']}."
        raise InputError("invalid_setting", message) from None


def split_arguments(arguments: list[str], schemas: dict[str, Any]) -> tuple[list[str], Fields]:
    """Return the files, and the options: `--name value`, `--name=value`, or `--name` for true.

    typer cannot do this: each of its options is a switch or takes a value, and never both.
    """
    paths, fields = [], []
    waiting = arguments[::-1]
    while waiting:
        argument = waiting.pop()
        if not argument.startswith("--"):
            paths.append(argument)
            continue
        name, equals, value = argument[2:].partition("=")
        name = name.replace("-", "_")
        following = waiting[-1] if waiting else "--"
        schema = schemas.get(name, {})
        if equals:
            pass
        elif any(each.get("type") == "boolean" for each in schema.get("anyOf", [schema])):
            value = waiting.pop() if re.fullmatch("(?i)true|false|yes|no", following) else "true"
        elif not following.startswith("--"):
            value = waiting.pop()
        elif name.partition(".")[0] in schemas:
            raise InputError("invalid_request", f"{argument} needs a value.")
        else:
            value = "true"
        fields.append((name, value))
    return paths, fields


def _network(
    operation: Operation[Any], paths: list[str], limits: Limits
) -> Iterator[tuple[str, bytes]]:
    hint = "Separate the values of a list by commas, as in --probabilities 0.5,0.9."
    if missing := [each for each in paths if each != "-" and not Path(each).exists()]:
        raise InputError("invalid_request", f"There is no file {missing[0]!r}. {hint}")
    if not uploads.takes_file(operation):
        raise InputError("invalid_request", f"`{operation.name}` takes one request body.")
    return ((path, _read(path, limits)) for path in paths)


def _read(path: str, limits: Limits) -> bytes:
    with nullcontext(sys.stdin.buffer) if path == "-" else Path(path).open("rb") as file:
        data = file.read(limits.max_body_bytes + 1)
    if len(data) > limits.max_body_bytes:
        fault = f"The file has over {limits.max_body_bytes:,} bytes."
        raise TooLarge("body_too_large", f"{fault} FRACTILE_MAX_BODY_BYTES raises the limit.")
    return data


def _request_body(operation: Operation[Any], data: bytes) -> dict[str, Any] | None:
    """Return the request that a file holds, or None for a data file."""
    if uploads.takes_raw_file(operation):
        return None
    try:
        body = json.loads(data)
        problem = "it is not an object"
    except (ValueError, RecursionError) as error:
        body, problem = None, str(error)
    if uploads.takes_file(operation):
        sends = isinstance(body, dict) and body.keys() & {"values", "series", "parent"}
        return body if sends else None
    if not isinstance(body, dict):
        message = f"`{operation.name}` takes a JSON request body, and the file is none: {problem}."
        raise InputError("invalid_json", message)
    return body
