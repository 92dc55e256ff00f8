from functools import cache

import pytest

from fractile_service.operations.table import OPERATIONS
from tests.service import harness


@pytest.fixture(scope="session")
def client(tmp_path_factory):
    """An HTTP client of the API in this process, with default settings and no workers."""
    with harness.api(tmp_path_factory.mktemp("api")) as client:
        yield client


@pytest.fixture(scope="session")
def example_answer(client):
    """A function that returns the JSON answer to an operation's example, which is computed once."""

    @cache
    def response(name):
        return client.post(f"/v1/{name}", json=OPERATIONS[name].example).raise_for_status()

    return lambda name: response(name).json()


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """A real `fractile serve` with one worker: `server.url`, `server.client`, `server.log`."""
    with harness.serve(tmp_path_factory.mktemp("server")) as server:
        yield server
