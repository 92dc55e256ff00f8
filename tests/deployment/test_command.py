"""`fractile serve` and `fractile worker`, and when they cannot start."""

import os
import socket
import subprocess
import sys

import pytest

from fractile_service.http.server import AccessError, check_access
from fractile_service.settings import Settings
from tests.service.harness import PATIENCE, Fractile, work


@pytest.mark.parametrize("address", ["0.0.0.0", "::", "192.0.2.7"])
def test_serving_beyond_loopback_needs_keys_or_open_access(address):
    with pytest.raises(AccessError, match=r"FRACTILE_API_KEYS.*--open-access"):
        check_access(address, Settings())
    check_access(address, Settings(api_keys="k"))
    check_access(address, Settings(open_access=True))


@pytest.mark.parametrize("address", ["127.0.0.1", "127.0.1.1", "::1"])
def test_loopback_needs_neither_and_takes_not_both(address):
    check_access(address, Settings())
    with pytest.raises(AccessError, match="Leave out one"):
        check_access(address, Settings(api_keys="k", open_access=True))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "settings", "cause"),
    [
        (["--host", "0.0.0.0"], {}, "On 0.0.0.0 with no API keys"),
        (["--open-access"], {"api_keys": "k"}, "FRACTILE_API_KEYS closes"),
        ([], {"api_keys": "k", "open_access": "true"}, "FRACTILE_API_KEYS closes"),
    ],
)
def test_unsettled_access_is_one_line(tmp_path, arguments, settings, cause):
    with Fractile(tmp_path, "serve", "--port", 0, *arguments, **settings) as server:
        assert server.process.wait(PATIENCE) == 2
        assert server.log.startswith(cause)
        assert len(server.log.splitlines()) == 1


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
