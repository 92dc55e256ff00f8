"""Jobs of a known length, and what they must give."""

import json
from functools import cache

from fractile_service.formats import to_json
from fractile_service.limits import Limits
from fractile_service.operations.table import OPERATIONS
from fractile_service.operations.work import prepare

NAME = "bin-criterion"
TINY = {
    "parent": {"distribution": "normal", "loc": 0, "scale": 1},
    "sample_size": 30,
    "estimators": [{"method": "broken_line"}],
    "simulations": 1000,
}


def work_of(body):
    return prepare(OPERATIONS[NAME], body, Limits())


def lasting(chunks):
    """A body whose job has this many chunks, of about a second each."""
    a_chunk = 10**10 / work_of(TINY | {"simulations": 10**10}).chunks
    body = TINY | {"simulations": int((chunks - 0.5) * a_chunk)}
    assert work_of(body).chunks == chunks
    return body


def undisturbed(body):
    """The answer of a run in this process."""
    return _run(json.dumps(body))


@cache
def _run(text):
    return json.loads(to_json(work_of(json.loads(text)).run()))
