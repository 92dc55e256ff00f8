"""A baseline is whole, as the old one or the new, whatever happens while it is written."""

import contextlib
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

from tests.core.baselines.gauges import DAYS, history
from tests.service import harness

PATH = "/v1/baselines/rivers"
OLD, NEW = (history(seeds, DAYS[-4400:]) for seeds in (range(6), range(3, 12)))
READINGS = {
    "readings": [
        {"series": f"gauge {k}", "time": f"2025-{k + 1:02}-05", "value": 30} for k in range(12)
    ],
    "now": "2025-12-06",
    "max_age": "365d",
}
# The server kills itself at the statement that a file names, as kill -9 would at that moment.
KILLER = """
import os, pathlib, signal, sqlalchemy as sa
count = pathlib.Path({count!r})
@sa.event.listens_for(sa.Engine, "after_cursor_execute")
def maybe_die(connection, cursor, statement, *_):
    if "fractile_baseline" in statement and not statement.startswith("SELECT") and count.exists():
        left = int(count.read_text()) - 1
        count.write_text(str(left))
        if not left:
            count.unlink()
            os.kill(os.getpid(), signal.SIGKILL)
"""

pytestmark = pytest.mark.slow


def rows(client):
    return client.post(f"{PATH}/status", json=READINGS).raise_for_status().json()["rows"]


@pytest.mark.parametrize(("method", "path"), [("PUT", PATH), ("POST", f"{PATH}/stations")])
def test_kill_9_during_a_write_leaves_the_old_baseline_and_after_it_the_new(
    store, tmp_path, method, path
):
    count = tmp_path / "count"
    killer = harness.customized(tmp_path, KILLER.format(count=str(count)))
    with harness.api(**store) as other:
        other.put(PATH, json=OLD).raise_for_status()
        old = rows(other)
        for statements in (1, 9):
            with harness.serve(**store, workers=0, env=killer) as server:
                count.write_text(str(statements))
                with pytest.raises(httpx.TransportError):
                    server.client.request(method, path, json=NEW)
                assert server.process.wait(harness.PATIENCE) == -9
            assert rows(other) == old
        with harness.serve(**store, workers=0) as server:
            assert rows(server.client) == old
            server.client.request(method, path, json=NEW).raise_for_status()
            new = rows(server.client)
        assert rows(other) == new != old


def test_readers_see_one_whole_baseline_while_two_processes_replace_it(store):
    with contextlib.ExitStack() as stack:
        first, second = (
            stack.enter_context(harness.serve(**store, workers=0)).client for _ in "12"
        )
        whole = [rows(first) for body in (OLD, NEW) if second.put(PATH, json=body).is_success]

        def replace(client, body):
            return [client.put(PATH, json=body).status_code for _ in range(6)]

        writers = stack.enter_context(ThreadPoolExecutor(2))
        writing = [writers.submit(replace, first, OLD), writers.submit(replace, second, NEW)]
        while not all(each.done() for each in writing):
            assert rows(first) in whole
        assert [each.result() for each in writing] == [[200] * 6] * 2
