"""`fractile serve` and `fractile worker`, when they cannot start and when they warn."""

import logging
import os
import socket
import subprocess
import sys

import pytest

from fractile_service.http.server import warn_if_open
from fractile_service.settings import Settings
from tests.service.harness import PATIENCE, Fractile, work


@pytest.mark.parametrize(
    ("address", "keys", "warns"),
    [("0.0.0.0", [], True), ("::", [], True), ("0.0.0.0", ["k"], False), ("127.0.0.1", [], False)],
)
def test_serving_beyond_loopback_without_keys_is_warned_of(caplog, address, keys, warns):
    caplog.set_level(logging.WARNING, "fractile")
    warn_if_open(address, Settings(api_keys=keys))
    assert ("FRACTILE_API_KEYS" in caplog.text) == warns


@pytest.mark.slow
def test_a_wrong_setting_is_one_line(tmp_path):
    with Fractile(tmp_path, "serve", "--port", 0, max_values="many") as server:
        assert server.process.wait(PATIENCE) == 2
        assert server.log.startswith("FRACTILE_MAX_VALUES: ")
        assert len(server.log.splitlines()) == 1


@pytest.mark.slow
def test_a_port_in_use_is_one_line(tmp_path):
    with (
        socket.create_server(("127.0.0.1", 0)) as taken,
        Fractile(tmp_path, "serve", "--port", taken.getsockname()[1]) as server,
    ):
        assert server.process.wait(PATIENCE) == 2
        assert server.log.startswith("Cannot listen on 127.0.0.1")
        assert len(server.log.splitlines()) == 1


@pytest.mark.slow
def test_workers_alone_start_together_on_a_new_store_and_stop_on_sigterm(tmp_path):
    with work(tmp_path, workers=2) as workers:
        workers.wait_for_log("ready numerics", count=2)
        assert workers.stop() == 0
        assert workers.log.count("stopped") == 2


@pytest.mark.slow
def test_the_command_starts_no_threads_for_linear_algebra():
    program = (
        "import fractile_service.cli, numpy, psutil; numpy.eye(500) @ numpy.eye(500); "
        "print(psutil.Process().num_threads())"
    )
    env = {name: value for name, value in os.environ.items() if not name.endswith("_THREADS")}
    assert int(subprocess.check_output([sys.executable, "-c", program], env=env)) == 1
