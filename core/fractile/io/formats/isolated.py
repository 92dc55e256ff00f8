"""Parsing a binary file in a process of its own, with a bound on memory and time.

A few bytes can describe billions of cells, and a parser in C or Rust may end its process when it
cannot allocate them, or when the file is damaged.
"""

import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import orjson

from fractile.errors import InputError, TooLarge, file_error
from fractile.io.formats.file import File
from fractile.io.formats.grid import most_cells
from fractile.io.options import ReadLimits
from fractile.messages import quoted
from fractile.simulation import checkpoint

_PROCESS = Path(__file__).with_name("parsers") / "process.py"
_MAX_SECONDS = 120
_POLL_SECONDS = 0.05
_MEMORY_A_BYTE = 6
# One long text may stand in many cells, and none is read further than this.
_MAX_CHARACTERS = 500
# Each thread and each pool would reserve address space, which is what the bound counts.
_ENVIRONMENT = {"OPENBLAS_NUM_THREADS": "1", "ARROW_DEFAULT_MEMORY_POOL": "system"}


@dataclass(frozen=True)
class Parser:
    script: str
    """Its name in `parsers`, which is also that of the extra that installs what it needs."""
    subject: str
    """What a message calls the file."""
    base_memory: int
    too_large_code: str
    repair: str
    """What to do with a file that cannot be opened."""
    excess: str = "spans too many cells"

    def run(self, file: File, **order: Any) -> dict[str, Any]:
        """Return the script's reply, or refuse a file that is damaged or too large."""
        limits = file.limits
        order |= {
            "parser": self.script,
            "memory": self.base_memory + _MEMORY_A_BYTE * limits.max_unpacked_bytes,
            "bytes": limits.max_unpacked_bytes,
            "cells": most_cells(limits),
            "characters": _MAX_CHARACTERS,
            "long_text_bytes": limits.max_archived_bytes,
        }
        status, output, errors = self._in_process(orjson.dumps(order) + b"\n" + file.data, limits)
        if status and not (b"memory" in errors.lower() or b"alloc" in errors):
            raise self.damaged("its parser stopped")
        reply: dict[str, Any] = {"too_large": 1} if status else orjson.loads(output)
        if "too_large" in reply:
            raise self.too_large(self.excess, limits)
        if "long_text" in reply:
            message = (
                f"The {self.subject} has over {limits.max_archived_bytes:,} bytes of long text in "
                "its cells. Remove the columns of remarks."
            )
            raise TooLarge(self.too_large_code, message, "file")
        if "lacks" in reply:
            raise file_error(
                "unsupported_file",
                f"Reading a {self.subject} needs {reply['lacks']}, which is not installed. Install "
                f"Fractile with its extra `{self.script}`, or save the table as CSV.",
            )
        if "error" in reply:
            raise self.damaged(reply["error"])
        return reply

    def _in_process(self, sent: bytes, limits: ReadLimits) -> tuple[int, bytes, bytes]:
        """Return the exit status, output and errors of a process that ends with this work."""
        command, pipe = [sys.executable, "-P", str(_PROCESS)], subprocess.PIPE
        deadline = time.monotonic() + _MAX_SECONDS
        with (
            subprocess.Popen(
                command, stdin=pipe, stdout=pipe, stderr=pipe, env=os.environ | _ENVIRONMENT
            ) as process,
            # `communicate` cannot go on sending its input after a timeout, so it has a thread.
            ThreadPoolExecutor(1) as thread,
        ):
            exchange = thread.submit(process.communicate, sent)
            try:
                while wait([exchange], _POLL_SECONDS).not_done:
                    checkpoint()
                    if time.monotonic() > deadline:
                        raise self.too_large(f"takes over {_MAX_SECONDS} s to open", limits)
            finally:
                process.kill()
        return process.returncode, *exchange.result()

    def too_large(self, what: str, limits: ReadLimits) -> TooLarge:
        return TooLarge(
            self.too_large_code,
            f"The {self.subject} {what}. The limit is {limits.max_unpacked_bytes:,} bytes unpacked "
            f"and {most_cells(limits):,} cells; save the table alone, as CSV.",
            "file",
        )

    def damaged(self, cause: str) -> InputError:
        message = f"The file cannot be opened as a {self.subject} ({quoted(cause, 120)})."
        return file_error("malformed_file", f"{message} {self.repair}")
