"""An operation on an uploaded file: the file gives the sample, and form fields give the rest."""

import hashlib
from collections.abc import Iterable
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

_FILE = {
    "type": "string",
    "format": "binary",
    "contentMediaType": "application/octet-stream",
    "description": "A table as CSV, text, JSON, xlsx, xls or ods, or an agency's export.",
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
) -> Work:
    """Read a file, or several with their paths, and plan the operation on the series."""
    fields = list(fields)
    for name, text in fields:
        if name in SAMPLE_FIELDS and text:
            message = f"The file gives the sample, so `{name}` cannot be sent with it."
            raise InputError("conflicting_fields", message, name)
    body = parse_fields(fields, _form_fields(operation))
    sent_options = {name: body.pop(name) for name in ReadOptions.model_fields if name in body}
    options = validate(ReadOptions, sent_options)
    request = validate(operation.request, body)
    read = partial(read_bytes, options=options, limits=limits, times=request.time_use)
    if isinstance(data, bytes):
        reading = read(data)
    else:
        reading = read_network(data, partial(read, is_alone=False), limits)
    if request.uses_history:
        reading.notes = [each for each in reading.notes if each.code != "historic_peaks"]
        reading.skipped = [each for each in reading.skipped if each not in reading.historic_rows]
    body["unit"] = reading.meta["unit"] = body.get("unit") or reading.meta["unit"]
    digest = hashlib.sha256(data).hexdigest() if isinstance(data, bytes) else None
    reading.meta["upload"] = {"sha256": digest, "options": sent_options}
    skipped = [{"line": line, "reason": reason} for line, reason in reading.skipped]
    source = Answer(tables={"skipped": skipped}, meta=options.model_dump() | reading.meta)
    return prepare(operation, body, limits, source.warn(reading.notes), reading.records)


def _form_fields(operation: Operation[Any]) -> dict[str, Any]:
    schemas = field_schemas(operation.request)
    fields = {name: schema for name, schema in schemas.items() if name not in SAMPLE_FIELDS}
    return fields | field_schemas(ReadOptions)
