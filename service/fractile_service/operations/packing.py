"""What a job's chunk has computed, as the JSON text that is stored."""

import base64
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import orjson

from fractile.errors import InputError
from fractile.simulation import Summary
from fractile_service.answer import Answer

Outcome = Answer | InputError
loads = orjson.loads


def dumps(results: Iterable[Outcome | Summary]) -> str:
    return orjson.dumps([_pack(result) for result in results]).decode()


def _pack(result: Outcome | Summary) -> dict[str, Any]:
    if isinstance(result, InputError):
        return {"error": [result.code, result.message, result.field]}
    if isinstance(result, Answer):
        return {"answer": result.as_json()}
    # Bytes keep every bit, and infinities too, which JSON numbers do not.
    return {
        "summary": {
            key: [array.dtype.str, array.shape, base64.b64encode(array.tobytes()).decode()]
            for key, array in result.items()
        }
    }


def outcome(packed: Mapping[str, Any]) -> Outcome:
    return InputError(*packed["error"]) if "error" in packed else Answer(**packed["answer"])


def summary(packed: Mapping[str, Any]) -> Summary:
    if "error" in packed:
        raise InputError(*packed["error"])
    return {
        key: np.frombuffer(base64.b64decode(data), dtype).reshape(shape)
        for key, (dtype, shape, data) in packed["summary"].items()
    }
