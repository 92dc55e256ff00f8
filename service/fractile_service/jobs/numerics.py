"""A fingerprint of everything that decides how a job is split and what its chunks hold."""

import hashlib
from functools import cache
from pathlib import Path

import numpy
import scipy

import fractile
from fractile_service import answer, operations


@cache
def fingerprint() -> str:
    """Chunks merge only with those of the same fingerprint.

    It is taken from the source and is no number that someone must remember to raise: a
    needless restart costs time, and a missed one gives a wrong answer.
    """
    digest = hashlib.sha256(f"{numpy.__version__} {scipy.__version__}".encode())
    for package in (fractile, operations):
        for path in sorted(Path(package.__path__[0]).rglob("*.py"), key=Path.as_posix):
            digest.update(path.read_text(encoding="utf-8").encode())
    digest.update(Path(answer.__file__).read_text(encoding="utf-8").encode())
    return digest.hexdigest()[:16]
