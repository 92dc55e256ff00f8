"""Run one parser under a bound on memory: an order and a file in, and its reply out."""

import contextlib
import runpy
import sys
from itertools import chain
from pathlib import Path
from typing import Any

import orjson

# No number, time or code is longer.
_SHORT_CHARACTERS = 40


def _long_text_bytes(reply: dict[str, Any]) -> int:
    """Count the bytes of long cells, since a file may hold one text once and show it in all."""
    cells = chain.from_iterable(reply.get("columns", ()))
    return sum(len(e.encode()) for e in cells if type(e) is str and len(e) > _SHORT_CHARACTERS)


def main() -> None:
    order = orjson.loads(sys.stdin.buffer.readline())
    if sys.platform != "win32":
        import resource

        for limit, most in ((resource.RLIMIT_CORE, 0), (resource.RLIMIT_AS, order["memory"])):
            with contextlib.suppress(ValueError, OSError):
                resource.setrlimit(limit, (most, most))
    try:
        script = runpy.run_path(str(Path(__file__).with_name(f"{order['parser']}.py")))
        reply = script["parse"](sys.stdin.buffer.read(), order)
        if _long_text_bytes(reply) > order["long_text_bytes"]:
            reply = {"long_text": True}
    except ModuleNotFoundError as error:
        reply = {"lacks": error.name}
    except MemoryError:
        reply = {"too_large": True}
    except BaseException as error:  # A panic of a parser in Rust is not an Exception.
        reply = {"too_large": True} if "limit exceeded" in str(error) else {"error": str(error)}
    sys.stdout.buffer.write(orjson.dumps(reply, default=str))


if __name__ == "__main__":
    main()
