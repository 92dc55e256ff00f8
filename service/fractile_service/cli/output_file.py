"""The file of `--output`, which never replaces an input and is never left half written."""

import os
import secrets
import shutil
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from fractile.errors import InputError


def check_not_input(output: Path | None, inputs: Iterable[str]) -> None:
    """Refuse an output that is one of the inputs, under any name or as standard input."""
    if output is None or not output.is_file():
        return
    for path in inputs:
        with suppress(OSError):  # An input that cannot be read is refused when it is read.
            if os.path.samestat(
                os.stat(sys.stdin.fileno() if path == "-" else path), output.stat()
            ):
                name = "standard input" if path == "-" else f"the input {path!r}"
                message = f"`--output` is the same file as {name}, which would be lost."
                raise InputError("output_is_input", f"{message} Name another file.")


def write(content: bytes, output: Path) -> None:
    """Write a new file beside the output and rename it, so that a failure leaves the old one."""
    target = Path(os.path.realpath(output))
    if output.exists() and not _is_replaceable(target):
        output.write_bytes(content)
        return
    draft = target.with_name(f".fractile-{secrets.token_hex(8)}")
    try:
        with draft.open("xb") as file:
            if target.exists():
                shutil.copymode(target, draft)
            file.write(content)
        draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(output)) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def _is_replaceable(path: Path) -> bool:
    """Whether this is no pipe or device, and both it and its folder may be written."""
    return path.is_file() and os.access(path, os.W_OK) and os.access(path.parent, os.W_OK)
