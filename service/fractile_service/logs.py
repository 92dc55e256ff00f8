"""Logs: one line an event on standard error, with no request data and no keys."""

import logging
import time
import traceback
from functools import lru_cache

log = logging.getLogger("fractile")


class _Lines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        """Every request has a line, and the general way takes three times as long."""
        start = f"{_timestamp(int(record.created))} {record.levelname} [{record.process}]"
        is_plain = not (record.exc_info or record.exc_text or record.stack_info)
        return f"{start} {record.getMessage() if is_plain else super().format(record)}"


@lru_cache(maxsize=1)
def _timestamp(second: int) -> str:
    return time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(second))


def configure(level: str) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Lines())
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    # No line shows these, and finding them takes a good part of a light request's time.
    logging.logThreads = logging.logMultiprocessing = False
    logging._srcfile = None
    log.setLevel(level.upper())
    # Its complaints about a malformed form quote the bytes that it met.
    logging.getLogger("python_multipart").setLevel(logging.CRITICAL)


def trace(error: BaseException) -> str:
    """Where a fault arose, without its message, which may quote a user's data."""
    return f"{type(error).__name__}\n{''.join(traceback.format_tb(error.__traceback__))}".rstrip()
