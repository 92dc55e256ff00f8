"""JSON text to Python values, with its size and shape checked before memory is spent on it."""

import json
from collections import Counter
from typing import Any

import numpy as np
import orjson

from fractile.errors import InputError
from fractile_service.http.problems import Problem
from fractile_service.limits import Limits

_NOT_STRUCTURE = bytes(set(range(256)) - set(b'[]{}",:'))
_BLOCK_BYTES = 2**20
_STEPS = np.zeros(256, np.int8)
_STEPS[list(b"[{")] = 1
_STEPS[list(b"]}")] = -1
# Room for the options of a request, beside its values and series.
_SPARE_ITEMS = 300_000
_SPARE_FIELDS = 10_000


def parse(text: bytes, limits: Limits) -> Any:
    """Parse a body. `NaN` and `1e999` pass, so that validation can say where they are."""
    text = text.removeprefix(b"\xef\xbb\xbf")
    fields = _check_shape(text, limits)
    try:
        value = orjson.loads(text)
    except orjson.JSONDecodeError as error:
        return _parse_refused(text, error)
    # Fewer keys than colons: either a key came twice, or the quick count missed an object.
    return value if _count_keys(value) == fields else _parse_slowly(text)


def _check_shape(text: bytes, limits: Limits) -> int:
    """Refuse what is too deep or too long, and return the number of keys."""
    if b"\\" in text:
        text = text.replace(b"\\\\", b"").replace(b'\\"', b"")
    commas = fields = containers = level = 0  # Punctuation in strings is not counted.
    quoted = False
    for start in range(0, len(text), _BLOCK_BYTES):
        block = text[start : start + _BLOCK_BYTES].translate(None, _NOT_STRUCTURE)
        if not (marks := np.frombuffer(block, np.uint8)).size:
            continue
        inside = np.logical_xor.accumulate(marks == ord('"')) ^ quoted
        quoted, marks = bool(inside[-1]), marks[~inside]
        steps = _STEPS[marks[marks != ord(",")]]
        commas += marks.size - steps.size
        fields += int(np.count_nonzero(marks == ord(":")))
        containers += int(np.count_nonzero(steps > 0))
        depth = level + int(steps.cumsum().max(initial=0))
        level += int(steps.sum())
        _check_counts(depth, commas, fields, containers, limits)
    return fields


def _check_counts(depth: int, commas: int, fields: int, containers: int, limits: Limits) -> None:
    if depth > limits.max_json_depth:
        raise InputError(
            "too_deep", f"The JSON is nested more than {limits.max_json_depth} levels deep."
        )
    # Each value may come with a time, and each series with a list of them.
    if commas > (2 if fields > 1 else 1) * limits.max_values + _SPARE_ITEMS:
        raise InputError(
            "too_many_values", f"The request has more than {limits.max_values:,} values. Split it."
        )
    if max(fields, containers) > 2 * limits.max_series + _SPARE_FIELDS:
        fault = f"The request has more fields or lists than {limits.max_series:,} series need."
        advice = "Send each sample as one flat list, and split the request."
        raise InputError("too_many_series", f"{fault} {advice}")


def _count_keys(value: Any) -> int:
    if isinstance(value, dict):
        return len(value) + sum(map(_count_keys, value.values()))
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return sum(_count_keys(item) for item in value if isinstance(item, dict))
    return 0


def _parse_refused(text: bytes, error: orjson.JSONDecodeError) -> Any:
    """The standard library reads the non-finite numbers that the fast parser stops at."""
    rest = error.doc[max(0, error.pos - 1) : error.pos + 9]
    if "infinity" in error.msg or "NaN" in rest or "Infinity" in rest:
        try:
            return _parse_slowly(text)
        except InputError:
            raise
        except ValueError:
            pass
    if not text.strip():
        raise Problem(400, "invalid_json", "The body is empty. Send a JSON object.")
    fault = f"{error.msg} at line {error.lineno}, column {error.colno}"
    advice = "To send a file, use a multipart form, as in `curl -F file=@peaks.csv`."
    raise Problem(400, "invalid_json", f"The body is not valid JSON: {fault}. {advice}")


def _parse_slowly(text: bytes) -> Any:
    return json.loads(text.decode(), object_pairs_hook=_without_repeats)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        [(name, _)] = Counter(name for name, _ in pairs).most_common(1)
        fault = f"The key {name[:200]!r} comes more than once in one object."
        raise InputError("duplicate_key", f"{fault} Rename or remove one.")
    return fields
