"""Logs: one line an event on standard error, with no request data and no keys."""

import logging
import time
import traceback

log = logging.getLogger("fractile")


def configure(level: str) -> None:
    formatter = logging.Formatter(
        "%(asctime)s %(levelname)s [%(process)d] %(message)s", "%Y-%m-%dT%H:%M:%SZ"
    )
    formatter.converter = time.gmtime
    handler = logging.StreamHandler()
    handler.setFormatter(formatter)
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    log.setLevel(level.upper())
    # Its complaints about a malformed form quote the bytes that it met.
    logging.getLogger("python_multipart").setLevel(logging.CRITICAL)


def trace(error: BaseException) -> str:
    """Where a fault arose, without its message, which may quote a user's data."""
    return f"{type(error).__name__}\n{''.join(traceback.format_tb(error.__traceback__))}".rstrip()
