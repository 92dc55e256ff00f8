"""What a job's chunk has computed, as the JSON text that is stored."""

import base64
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import orjson

from fractile.errors import InputError
from fractile.simulation import Summary
from fractile_service.answer import Answer

Outcome = Answer | InputError
ReadRows = Callable[[str], list[Any]]
loads = orjson.loads


def dumps(results: Iterable[Outcome | Summary]) -> str:
    return _text([_pack(result) for result in results])


def _text(value: Any) -> str:
    return orjson.dumps(value).decode()


def _pack(result: Outcome | Summary) -> dict[str, Any]:
    if isinstance(result, InputError):
        return {"error": [result.code, result.message, result.field]}
    if isinstance(result, Answer):
        # Each table is text of its own, so that a merge need not read its rows.
        tables = {name: _text(rows) for name, rows in result.tables.items()}
        return {"answer": result.as_json() | {"rows": _text(result.rows), "tables": tables}}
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
    own = packed["answer"]
    tables = {name: read(text) for name, text in own["tables"].items()}
    return Answer(read(own["rows"]), tables, own["meta"], own["warnings"])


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
