"""Release 0.1.0 as a baseline. It comes from the git history."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

COMMIT = "e588770"


def skipped(what: str) -> None:
    print(f"Skipped: the lines beside {what}.", file=sys.stderr)


@contextmanager
def release_environment() -> Iterator[dict[str, str] | None]:
    """The variables under which Python imports the release, if the history has it."""
    archive = subprocess.run(
        ["git", "archive", COMMIT], cwd=Path(__file__).parents[1], capture_output=True
    )
    if archive.returncode:
        skipped("release 0.1.0, which needs a clone with its history")
        yield None
        return
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        yield {"PYTHONPATH": f"{folder}/core:{folder}/service"}
