"""The command that gives the same answer."""

import json
import shlex
from typing import Any, NamedTuple

from fractile_service.meta import Meta, SampleMeta
from fractile_service.operations.operation import Request
from fractile_service.operations.samples import SAMPLE_FIELDS, SampleRequest

_ADDRESS = "http://127.0.0.1:8000"
_MAX_VALUES = 2000


class Command(NamedTuple):
    remark: str
    text: str


def command(operation: str, meta: Meta, request: Request, path: str | None) -> Command:
    if path:
        return Command("It is from a stored baseline:", f"curl {shlex.quote(_ADDRESS + path)}")
    start = f"curl {_ADDRESS}/v1/{operation}"
    if isinstance(meta, SampleMeta) and (upload := meta.upload):
        fields = upload.options | request.model_dump(exclude_defaults=True, exclude=SAMPLE_FIELDS)
        parts = [f"--form-string {shlex.quote(f'{k}={_text(v)}')}" for k, v in fields.items()]
        if upload.sha256 is None:
            parts = [shlex.quote(f"--{k}={_text(v)}") for k, v in fields.items()]
            files = dict.fromkeys((meta.files or {}).values())
            paths = (f"./{each}" if each.startswith("-") else each for each in files)
            start = f"fractile run {operation} {shlex.join(paths)}"
            return Command("With the same files:", " \\\n  ".join([start, *parts]))
        remark = f"FILE is the record, whose SHA-256 is {upload.sha256}."
        return Command(remark, " \\\n  ".join([f"{start} -F file=@FILE", *parts]))
    is_long = isinstance(request, SampleRequest) and request.count_values() > _MAX_VALUES
    body = request.model_dump(exclude_defaults=True, exclude=SAMPLE_FIELDS if is_long else None)
    remark = "Add the sample, which is too long to repeat here, to this request:"
    text = f"{start} -d {shlex.quote(json.dumps(body, ensure_ascii=False))}"
    return Command(remark if is_long else "This request gives the same answer:", text)


def _text(value: Any) -> str:
    if isinstance(value, str):
        return value
    return json.dumps(value, ensure_ascii=False, separators=(",", ":"))
