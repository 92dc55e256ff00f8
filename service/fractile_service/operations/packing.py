"""What a job's chunk has computed, as the text that is stored.

Its first line is JSON with an item for each result. Every table of an answer is a further line, so
that a merge need not read its rows.
"""

import base64
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import orjson

from fractile.errors import InputError
from fractile.simulation import Summary
from fractile_service.answer import Answer, Rows

Outcome = Answer | InputError
ReadRows = Callable[[str], list[Any]]
rows = orjson.loads


def dumps(results: Iterable[Outcome | Summary]) -> str:
    lines = [b""]
    lines[0] = orjson.dumps([_pack(result, lines) for result in results])
    return b"\n".join(lines).decode()


def loads(text: str) -> list[dict[str, Any]]:
    """Each item is for `outcome` or `summary`."""
    lines = text.split("\n")
    return [packed | {"lines": lines} for packed in orjson.loads(lines[0])]


def _pack(result: Outcome | Summary, lines: list[bytes]) -> dict[str, Any]:
    def line(table: Rows) -> int:
        lines.append(orjson.dumps(table))
        return len(lines) - 1

    if isinstance(result, InputError):
        return {"error": [result.code, result.message, result.field]}
    if isinstance(result, Answer):
        tables = {name: line(table) for name, table in result.tables.items()}
        return {"answer": result.as_json() | {"rows": line(result.rows), "tables": tables}}
    # Bytes keep every bit, and infinities too, which JSON numbers do not.
    return {
        "summary": {
            key: [array.dtype.str, array.shape, base64.b64encode(array.tobytes()).decode()]
            for key, array in result.items()
        }
    }


def outcome(packed: Mapping[str, Any], read: ReadRows) -> Outcome:
    if "error" in packed:
        return InputError(*packed["error"])
    own, lines = packed["answer"], packed["lines"]
    tables = {name: read(lines[number]) for name, number in own["tables"].items()}
    return Answer(read(lines[own["rows"]]), tables, own["meta"], own["warnings"])


def unread(text: str) -> list[Any]:
    """Stands for these rows in an answer that will only be written as JSON."""
    return [] if text == "[]" else [orjson.Fragment(text[1:-1])]


def summary(packed: Mapping[str, Any]) -> Summary:
    if "error" in packed:
        raise InputError(*packed["error"])
    return {
        key: np.frombuffer(base64.b64decode(data), dtype).reshape(shape)
        for key, (dtype, shape, data) in packed["summary"].items()
    }
