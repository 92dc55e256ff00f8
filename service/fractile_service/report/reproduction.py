"""The options in force, and the command that gives the same answer."""

import json
import shlex
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from fractile_service.operations.operation import Request
from fractile_service.operations.samples import SampleRequest

_ADDRESS = "http://127.0.0.1:8000"
_MAX_VALUES = 2000
_SAMPLE = {"values", "series", "times", "flags", "censoring", "intervals"}
_FACTS = ("record", "sample_size", "censored_count", "historic_count", "unrecorded_count")
_NOT_OPTIONS = ("version", "operation", "columns", "upload", "curve", "station", "format")


@dataclass(frozen=True)
class Command:
    remark: str
    text: str


def options(meta: Mapping[str, Any]) -> dict[str, str]:
    facts = {*_FACTS, *(f"{each}s" for each in _FACTS)} if "unit" in meta else set()
    return {
        name: "–" if value in (None, []) else _text(value, ", ")
        for name, value in meta.items()
        if name not in facts and name not in _NOT_OPTIONS
    }


def command(operation: str, meta: Mapping[str, Any], request: Request) -> Command:
    start = f"curl {_ADDRESS}/v1/{operation}"
    if upload := meta.get("upload"):
        fields = upload["options"] | request.model_dump(exclude_defaults=True, exclude=_SAMPLE)
        parts = [f"--form-string {shlex.quote(f'{k}={_text(v)}')}" for k, v in fields.items()]
        if upload["sha256"] is None:
            parts = [shlex.quote(f"--{k}={_text(v)}") for k, v in fields.items()]
            paths = (
                f"./{e}" if e.startswith("-") else e for e in dict.fromkeys(meta["files"].values())
            )
            start = f"fractile run {operation} {shlex.join(paths)}"
            return Command("With the same files:", " \\\n  ".join([start, *parts]))
        remark = f"FILE is the record, whose SHA-256 is {upload['sha256']}."
        return Command(remark, " \\\n  ".join([f"{start} -F file=@FILE", *parts]))
    is_long = isinstance(request, SampleRequest) and request.count_values() > _MAX_VALUES
    body = request.model_dump(exclude_defaults=True, exclude=_SAMPLE if is_long else None)
    remark = "Add the sample, which is too long to repeat here, to this request:"
    text = f"{start} -d {shlex.quote(json.dumps(body, ensure_ascii=False))}"
    return Command(remark if is_long else "This request gives the same answer:", text)


def _text(value: Any, comma: str = ",") -> str:
    if isinstance(value, str):
        return value
    return json.dumps(value, ensure_ascii=False, separators=(comma, ":"))
