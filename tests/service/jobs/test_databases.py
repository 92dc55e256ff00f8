"""The job store in the places and behind the URLs that operators really have."""

import json
import resource
import shutil
import sqlite3
import stat
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing

import psycopg
import pytest

from fractile_service.jobs.sqlite_file import SqliteFile
from fractile_service.jobs.store import Store
from fractile_service.settings import Settings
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
        return sum(each.stat().st_size for each in tmp_path.glob("jobs.sqlite*"))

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


def query(url, text):
    with psycopg.connect(url, autocommit=True, prepare_threshold=None) as connection:
        cursor = connection.execute(text)
        return [row[0] for row in cursor] if cursor.description else None


@pytest.mark.slow
@pytest.mark.parametrize("named_by", ["the role", "PGDATABASE", "the query"])
def test_a_url_with_no_database_name_means_what_it_does_to_libpq(tmp_path, postgres, named_by):
    server, _, name = postgres.new_database().rpartition("/")
    admin, url, env = f"{server}/postgres", server, {}
    if named_by == "the role":
        query(admin, f"CREATE ROLE {name} LOGIN SUPERUSER")
        url = server.replace("fractile@", f"{name}@")
    elif named_by == "PGDATABASE":
        env = {"PGDATABASE": name}
    else:
        query(admin, f'ALTER DATABASE {name} RENAME TO "{name}+a b"')
        url = f"{server}?dbname={(name := f'{name}+a%20b')}"
    before = query(admin, "SELECT datname FROM pg_database ORDER BY 1")
    with harness.serve(tmp_path, database_url=url, env=env) as fractile:
        path = harness.submit(fractile.client, NAME, TINY)
        assert harness.ended(fractile.client, path, 40)["status"] == "succeeded"
    assert query(f"{server}/{name}", "SELECT status FROM fractile_jobs") == ["succeeded"]
    assert query(admin, "SELECT datname FROM pg_database ORDER BY 1") == before


@pytest.mark.slow
def test_a_plus_in_an_option_of_the_url_is_no_space(tmp_path, postgres):
    url = postgres.new_database()
    with harness.serve(tmp_path, 0, database_url=f"{url}?application_name=a+b%20c") as server:
        server.client.get("/v1/jobs").raise_for_status()
        assert "a+b c" in query(url, "SELECT application_name FROM pg_stat_activity")


@pytest.mark.slow
def test_a_worker_that_cannot_start_logs_the_cause(tmp_path, postgres):
    fault = "import dbos\ndef launch(): raise RuntimeError('A made-up cause.')\n"
    env = harness.customized(tmp_path, f"{fault}dbos.DBOS.launch = launch")
    with harness.work(tmp_path, database_url=postgres.new_database(), env=env) as worker:
        [line, *_] = worker.wait_for_log("could not start.*\n")
    assert "A made-up cause." in line


@pytest.mark.slow
def test_a_first_start_through_pgbouncer_has_no_race_and_changes_no_session(tmp_path, postgres):
    direct = postgres.new_database()
    with pgbouncer(direct) as url, ExitStack() as stack:
        servers = [harness.serve(tmp_path, 0, database_url=url) for _ in range(3)]
        clients = [stack.enter_context(each).client for each in servers]
        with ThreadPoolExecutor(3) as callers:
            paths = list(callers.map(lambda each: harness.submit(each, NAME, TINY), clients))
        worker = stack.enter_context(harness.work(tmp_path, database_url=url))
        assert [harness.result(clients[0], path) for path in paths] == [undisturbed(TINY)] * 3
        for each in (*servers, worker):
            assert not {"WARNING", "ERROR"} & set(each.log.split()), each.log
            each.stop()
        assert query(direct, "SELECT pid FROM pg_locks WHERE locktype = 'advisory'") == []
        for _ in range(6):  # PgBouncer goes round its three sessions.
            assert query(url, "SHOW idle_in_transaction_session_timeout") == ["0"]


@pytest.mark.slow
def test_a_transaction_cannot_idle_for_ever_through_pgbouncer(postgres):
    with (
        pgbouncer(postgres.new_database()) as url,
        closing(Store(Settings(database_url=url))) as store,
    ):
        for _ in range(6):
            with store.database.write() as connection:
                setting = connection.exec_driver_sql("SHOW idle_in_transaction_session_timeout")
                assert setting.scalar() == "15s"


@pytest.mark.slow
def test_no_checkpoint_runs_while_another_process_writes(tmp_path):
    (file := SqliteFile(tmp_path)).prepare()
    main, log = tmp_path / "jobs.sqlite", tmp_path / "jobs.sqlite-wal"
    script = (
        "import sqlite3, sys; store = sqlite3.connect(sys.argv[1], isolation_level=None)\n"
        "store.executescript('PRAGMA wal_autocheckpoint = 0; CREATE TABLE t (b);'\n"
        "    'INSERT INTO t VALUES (zeroblob(8000000)); BEGIN IMMEDIATE')\n"
        "print(flush=True); input(); store.execute('COMMIT'); print(flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
    with subprocess.Popen([sys.executable, "-c", script, main], **pipes) as writer:
        writer.stdout.readline()
        file.shorten_log()
        assert main.stat().st_size < 100_000
        writer.stdin.write(b"\n")
        writer.stdout.readline()
        file.shorten_log()
        assert (main.stat().st_size > 8_000_000, log.stat().st_size < 100_000) == (True, True)
        writer.stdin.write(b"\n")


def test_a_reader_delays_a_checkpoint_and_loses_nothing(tmp_path):
    store_result(tmp_path, "{}")
    with closing(sqlite3.connect(tmp_path / "jobs.sqlite", isolation_level=None)) as reader:
        count = "SELECT count(*) FROM fractile_jobs"
        reader.execute("BEGIN")
        assert reader.execute(count).fetchone() == (1,)
        store_result(tmp_path, "0" * 6_000_000)
        assert reader.execute(count).fetchone() == (1,)
        reader.execute("COMMIT")
        store_result(tmp_path, "{}")
        assert reader.execute(count).fetchone() == (3,)
        assert (tmp_path / "jobs.sqlite-wal").stat().st_size < 100_000


@pytest.mark.slow
def test_a_large_result_comes_whole_from_postgresql(tmp_path, postgres):
    url = postgres.new_database()
    text = json.dumps({"operation": NAME, "rows": ["河" * 9] * 700_000}, ensure_ascii=False)
    path = store_result(tmp_path, text, database_url=url)
    with harness.api(tmp_path, database_url=url) as client:
        assert client.get(path).text == text
        assert client.delete(path.removesuffix("/result")).status_code == 204
    with psycopg.connect(url) as connection:
        assert connection.execute("SELECT count(*) FROM fractile_documents").fetchone() == (0,)
