"""An operation on an uploaded file: the file gives the sample, and form fields give the rest."""

import hashlib
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

from fractile.errors import InputError
from fractile.io.options import ReadOptions
from fractile.io.reader import read_bytes, read_network
from fractile_service.answer import Answer
from fractile_service.limits import Limits
from fractile_service.operations.catalog import series
from fractile_service.operations.forms import field_schemas, parse_fields
from fractile_service.operations.operation import Operation
from fractile_service.operations.samples import SAMPLE_FIELDS, SampleRequest
from fractile_service.operations.validation import validate
from fractile_service.operations.work import Work, prepare

NO_FIELDS: Mapping[str, Any] = {}

_FILE = {
    "type": "string",
    "format": "binary",
    "contentMediaType": "application/octet-stream",
    "description": (
        "A table as CSV, text, JSON, xlsx, xls, ods, Parquet or NetCDF, or an agency's export. It "
        "may be inside gzip or zip."
    ),
}


def takes_file(operation: Operation[Any]) -> bool:
    return issubclass(operation.request, SampleRequest)


def takes_raw_file(operation: Operation[Any]) -> bool:
    """Whether a body that is not a form is itself the file."""
    return operation is series.OPERATION


def form_schema(operation: Operation[Any]) -> dict[str, Any]:
    """Return the JSON schema of the multipart form, with no references."""
    required = [name for name, each in operation.request.model_fields.items() if each.is_required()]
    return {
        "type": "object",
        "properties": {"file": _FILE} | _form_fields(operation),
        "required": ["file", *required],
        "additionalProperties": False,
    }


def prepare_upload(
    operation: Operation[Any],
    data: bytes | Iterable[tuple[str, bytes]],
    fields: Iterable[tuple[str, str]],
    limits: Limits,
    defaults: Mapping[str, Any] = NO_FIELDS,
) -> Work:
    """Read a file, or several with their paths, and plan the operation on the series."""
    fields = list(fields)
    check_text_files(operation, fields)
    for name, text in fields:
        if name in SAMPLE_FIELDS and text:
            message = f"The file gives the sample, so `{name}` cannot be sent with it."
            raise InputError("conflicting_fields", message, name)
    body = {**defaults, **parse_fields(fields, _form_fields(operation))}
    sent_options = {name: body.pop(name) for name in ReadOptions.model_fields if name in body}
    options = validate(ReadOptions, sent_options)
    request = validate(operation.request, body)
    read = partial(read_bytes, options=options, limits=limits, only_lists=takes_raw_file(operation))
    if isinstance(data, bytes):
        reading = read(data, times=request.time_use)
    else:
        reading = read_network(data, partial(read, times=request.time_use, is_alone=False), limits)
    # A file may be the body of a request, whose fields then count unless they are sent beside it.
    own_fields = operation.request.model_fields
    if isinstance(data, bytes) and reading.fields.keys() & own_fields.keys():
        body = {name: each for name, each in reading.fields.items() if name in own_fields} | body
        request = validate(operation.request, body)
        reading = read(data, times=request.time_use)
    if request.uses_history:
        reading.notes = [each for each in reading.notes if each.code != "historic_peaks"]
        reading.skipped = [each for each in reading.skipped if each not in reading.historic_rows]
    body["unit"] = reading.meta["unit"] = body.get("unit") or reading.meta["unit"]
    digest = hashlib.sha256(data).hexdigest() if isinstance(data, bytes) else None
    reading.meta["upload"] = {"sha256": digest, "options": sent_options}
    skipped = [{"line": line, "reason": reason} for line, reason in reading.skipped]
    source = Answer(tables={"skipped": skipped}, meta=options.model_dump() | reading.meta)
    return prepare(operation, body, limits, source.warn(reading.notes), reading.records)


def check_text_files(operation: Operation[Any], fields: Iterable[tuple[str, str]]) -> None:
    """Refuse an empty file, which would otherwise count as a field that is not sent."""
    for name, text in fields:
        if name in operation.request.text_files and not text.strip():
            message = f"The file in `{name}` is empty. Send one that has its text, or leave it out."
            raise InputError(f"invalid_{name}", message, name)


def _form_fields(operation: Operation[Any]) -> dict[str, Any]:
    schemas = field_schemas(operation.request)
    fields = {name: schema for name, schema in schemas.items() if name not in SAMPLE_FIELDS}
    return fields | field_schemas(ReadOptions)
