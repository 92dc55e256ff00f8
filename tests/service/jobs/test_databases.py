"""The job store in the places and behind the URLs that operators really have."""

import json
import resource
import shutil
import stat

import psycopg
import pytest

from tests.service import harness
from tests.service.http.careless import store_result
from tests.service.http.problems import refusal
from tests.service.jobs.bodies import NAME, TINY, undisturbed
from tests.service.postgres import pgbouncer
from tests.service.release.test_replay import restored


@pytest.mark.slow
@pytest.mark.parametrize("name", ["what?now", "my%20data", "a#b c"])
def test_the_store_is_in_its_folder_whatever_that_is_called(tmp_path, name):
    with harness.api(tmp_path / name) as client:
        harness.submit(client, NAME, TINY)
        assert [each.name for each in tmp_path.iterdir()] == [name]
        modes = {stat.S_IMODE(each.stat().st_mode) for each in (tmp_path / name).iterdir()}
        assert modes == {0o600}


@pytest.mark.slow
@pytest.mark.parametrize("password", ["hunter@two", "hunter@two/x", "hunter/two", "hunter?two"])
def test_no_part_of_a_password_is_logged(tmp_path, password):
    url = f"postgresql://fractile:{password}@127.0.0.1:{harness.free_port()}/jobs"
    with harness.Fractile(tmp_path, "jobs", "list", database_url=url) as run:
        assert run.process.wait(harness.PATIENCE) == 2
        assert ("percent-encode" if password != "hunter@two" else "unavailable") in run.log
        assert "hunter" not in run.log
        assert "two" not in run.log.replace("network", "")


@pytest.mark.slow
@pytest.mark.parametrize("from_the_release", [False, True])
def test_a_deleted_job_gives_its_space_back(tmp_path, from_the_release):
    def size():
        return sum(each.stat().st_size for each in tmp_path.iterdir())

    if from_the_release:
        restored("0.1.0", tmp_path)
    path = store_result(tmp_path, "0" * 20_000_000)
    with harness.api(tmp_path) as client:
        assert size() > 20_000_000
        assert client.delete(path.removesuffix("/result")).status_code == 204
        assert size() < 2_000_000


@pytest.mark.slow
def test_a_service_whose_writes_fail_is_not_ready(tmp_path):
    with harness.serve(tmp_path, workers=0, env=harness.NO_BYTECODE) as server:
        harness.submit(server.client, NAME, TINY)
        for size, status in ((2**12, 503), (resource.RLIM_INFINITY, 200)):
            limits = size, resource.RLIM_INFINITY
            resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, limits)
            assert server.client.get("/readyz").status_code == status


def test_a_service_whose_disk_is_nearly_full_is_not_ready(client, monkeypatch):
    usage = shutil.disk_usage(".")._replace(free=10**6)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    refusal(client.get("/readyz"), 503, "job_store_unavailable")


def assert_jobs_run(folder, url):
    """One of them has names that are not ASCII, and a result that is read in pieces."""
    body = {
        "series": {f"Møre 河 {n}": [3, 1, 2, 5, 9] for n in range(200)},
        "distribution": "gumbel",
        "simulations": 100,
    }
    with harness.serve(folder, database_url=url) as server:
        client = server.client
        paths = [harness.submit(client, NAME, TINY) for _ in range(12)]
        assert [harness.result(client, path) for path in paths] == [undisturbed(TINY)] * 12
        direct = client.post("/v1/return-levels", json=body).json()
        assert harness.result(client, harness.submit(client, "return-levels", body)) == direct
        assert not {"WARNING", "ERROR"} & set(server.log.split()), server.log


@pytest.mark.slow
def test_the_first_host_that_answers_is_used(tmp_path, postgres):
    hosts = f"fractile:p@ss@127.0.0.1:{harness.free_port()},"
    assert_jobs_run(tmp_path, postgres.new_database().replace("fractile@", hosts))


@pytest.mark.slow
def test_a_database_with_no_encoding_keeps_every_name(tmp_path, postgres):
    assert_jobs_run(tmp_path, postgres.new_database("ENCODING 'SQL_ASCII' TEMPLATE template0"))


@pytest.mark.slow
def test_jobs_run_through_pgbouncer_in_transaction_mode(tmp_path, postgres):
    with pgbouncer(postgres.new_database()) as url:
        assert_jobs_run(tmp_path, url)


@pytest.mark.slow
def test_a_large_result_comes_whole_from_postgresql(tmp_path, postgres):
    url, text = postgres.new_database(), json.dumps(["河" * 9] * 700_000, ensure_ascii=False)
    path = store_result(tmp_path, text, database_url=url)
    with harness.api(tmp_path, database_url=url) as client:
        assert client.get(path).text == text
        assert client.delete(path.removesuffix("/result")).status_code == 204
    with psycopg.connect(url) as connection:
        assert connection.execute("SELECT count(*) FROM fractile_documents").fetchone() == (0,)
