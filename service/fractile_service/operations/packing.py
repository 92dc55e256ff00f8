"""What a job's chunk has computed, as the text that is stored.

Its first line is JSON with an item for each summary. Every table of an answer is a further line, so
that a merge need not read its rows.
"""

import base64
from collections.abc import Callable, Iterable
from dataclasses import asdict
from typing import Any

import numpy as np
import orjson

from fractile import InputError, Remedy
from fractile.simulation import Summary
from fractile_service.answer import Answer, Rows

ReadRows = Callable[[str], list[Any]]


def dumps(summaries: Iterable[Summary]) -> str:
    lines = [b""]

    def line(table: Rows) -> int:
        lines.append(orjson.dumps(table))
        return len(lines) - 1

    def pack(value: Any) -> Any:
        if isinstance(value, list):
            return list(map(pack, value))
        if isinstance(value, InputError):
            return {
                "error": [value.code, value.message, value.field],
                "remedies": list(map(asdict, value.remedies)),
            }
        if isinstance(value, Answer):
            tables = {name: line(table) for name, table in value.tables.items()}
            return {"answer": vars(value) | {"rows": line(value.rows), "tables": tables}}
        # Bytes keep every bit, and infinities too, which JSON numbers do not.
        return {"array": [value.dtype.str, value.shape, base64.b64encode(value.tobytes()).decode()]}

    packed = [{key: pack(value) for key, value in summary.items()} for summary in summaries]
    lines[0] = orjson.dumps(packed)
    return b"\n".join(lines).decode()


def loads(text: str, read: ReadRows = orjson.loads) -> list[Summary]:
    lines = text.split("\n")

    def unpack(packed: Any) -> Any:
        if isinstance(packed, list):
            return list(map(unpack, packed))
        if "error" in packed:
            error = InputError(*packed["error"])
            error.remedies = tuple(Remedy(**each) for each in packed.get("remedies", ()))
            return error
        if answer := packed.get("answer"):
            tables = {name: read(lines[number]) for name, number in answer["tables"].items()}
            return Answer(read(lines[answer["rows"]]), tables, answer["meta"], answer["warnings"])
        dtype, shape, data = packed["array"]
        return np.frombuffer(base64.b64decode(data), dtype).reshape(shape)

    return [{key: unpack(each[key]) for key in each} for each in orjson.loads(lines[0])]


def unread(text: str) -> list[Any]:
    """Stands for these rows in an answer that will only be written as JSON."""
    return [] if text == "[]" else [orjson.Fragment(text[1:-1])]
