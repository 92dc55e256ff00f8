"""A job that stays in its second chunk until the test lets it go on, however fast the machine."""

import shutil
import time
from pathlib import Path

from fractile import simulation
from fractile_service.operations.work import Work

CHUNK_SECONDS = 0.02


class Gate:
    """Processes that are started with `env` make short chunks, and wait at the second of a job."""

    def __init__(self, folder):
        self._opened = folder / "opened"
        shutil.copy(__file__, folder / "gate.py")
        from tests.service.harness import customized  # The copy of this file cannot import it.

        self.env = customized(folder, f"import gate\ngate.install({str(self._opened)!r})\n")

    def open(self):
        self._opened.touch()


def install(opened):
    """Put the gate into this process. The source stays the same, and so does its fingerprint."""
    compute = Work.chunk

    def chunk(work, index, *arguments):
        while index == 1 and not Path(opened).exists():
            time.sleep(0.02)
        return compute(work, index, *arguments)

    Work.chunk = chunk
    simulation.CHUNK_SECONDS = CHUNK_SECONDS
