"""Reading a long file can be stopped all along, and not only at its start or its end."""

import gzip
import json

import psutil
import pytest

import fractile
from fractile.simulation import watching
from tests.service.http.careless import workbook

ROWS = 100_000
FILES = {
    "spaces": lambda rows: b"unit life\n" + b"a  2.5\n" * rows,
    "quotes": lambda rows: b"remark,life\n" + b'"a, b",2.5\n' * rows,
    "json": lambda rows: json.dumps([{"life": 2.5}] * rows).encode(),
    "empty gzip members": lambda rows: gzip.compress(b"") * rows + gzip.compress(b"1\n2\n"),
}


@pytest.mark.parametrize("kind", FILES)
def test_a_longer_file_passes_more_checkpoints(kind):
    def checkpoints(rows):
        passed = []
        with watching(lambda: passed.append(1)):
            fractile.read(FILES[kind](rows))
        return len(passed)

    assert checkpoints(ROWS) >= checkpoints(10) + 5


def test_stopping_ends_the_parser_s_process():
    def stop_once_it_runs():
        parsers.extend(set(psutil.Process().children()) - earlier)
        if parsers:
            raise KeyboardInterrupt

    parsers, earlier = [], set(psutil.Process().children())
    with watching(stop_once_it_runs), pytest.raises(KeyboardInterrupt):
        fractile.read(workbook(ROWS))
    assert not parsers[0].is_running()
