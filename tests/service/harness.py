"""Real servers for tests and benchmarks, in a thread or as processes."""

import contextlib
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import httpx
import psutil
import pytest

from fractile_service.http.server import Server
from fractile_service.settings import Settings

PATIENCE = 120
FRACTILE = (sys.executable, "-m", "fractile_service")
# Under a limit on the size of files, Python can leave bytecode that is cut short.
NO_BYTECODE = {"PYTHONDONTWRITEBYTECODE": "1"}


def until(condition, what="the condition", seconds=PATIENCE):
    """Poll until `condition()` gives something true, and return that."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.03)
    return value


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def tool(*names):
    """The path of a program. A test that lacks it is skipped, but fails in CI."""
    folders = os.environ["PATH"] + ":/usr/sbin"
    program = next(filter(None, (shutil.which(name, path=folders) for name in names)), None)
    if program is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"no `{names[0]}` on PATH")
    return program


def connect(url, **options):
    return httpx.Client(base_url=url, timeout=PATIENCE, trust_env=False, **options)


@contextlib.contextmanager
def api(data_dir, **settings):
    """An HTTP client of an API without workers, in a thread of this process."""
    server = Server(Settings(data_dir=data_dir, **settings), "127.0.0.1", 0)
    thread = threading.Thread(target=server.serve_until_stopped, daemon=True)
    thread.start()
    try:
        with connect(server.url) as client:
            client.service = server.service
            yield client
    finally:
        server.handle_exit(signal.SIGTERM, None)
        thread.join(PATIENCE)


class Fractile:
    """A `fractile serve` or `fractile worker` process. Keywords are settings, as `api_keys="k"`."""

    def __init__(self, data_dir, *arguments, command=FRACTILE, cwd=None, env=(), **settings):
        Path(data_dir).mkdir(parents=True, exist_ok=True)
        environment = {k: v for k, v in os.environ.items() if not k.startswith("FRACTILE_")}
        environment.update(env)
        for name, value in {"data_dir": data_dir, **settings}.items():
            environment[f"FRACTILE_{name.upper()}"] = str(value)
        self._log = tempfile.NamedTemporaryFile("ab", suffix=".log")  # noqa: SIM115
        self.process = subprocess.Popen(
            [*command, *map(str, arguments)],
            env=environment,
            cwd=cwd,
            stdin=subprocess.DEVNULL,
            stdout=self._log,
            stderr=self._log,
        )
        self.url = self.client = None

    def __enter__(self):
        return self

    def __exit__(self, kind, *_):
        if kind:
            print(self.log[-20_000:])
        self.kill()

    @property
    def log(self):
        return Path(self._log.name).read_text()

    def wait_for_log(self, pattern, count=1):
        def logged():
            ended = self.process.poll() is not None
            matches = re.findall(pattern, self.log)
            assert len(matches) >= count or not ended, self.log
            return len(matches) >= count and matches

        return until(logged, f"{pattern!r} in the log")

    def listening(self):
        """Wait until the API answers; then `url` and `client` are set."""
        port = self.wait_for_log(r"serving on http://\S+:(\d+)\n")[0]
        self.url = f"http://127.0.0.1:{port}"
        self.client = connect(self.url)
        self.client.get("/healthz").raise_for_status()
        return self

    def workers(self):
        drawing = self.children("renderer.py")
        return [each for each in self.children() if each not in drawing]

    def children(self, script=""):
        """Its child processes, or those that run this script."""
        with contextlib.suppress(psutil.NoSuchProcess):
            if self.process.poll() is None:
                children = psutil.Process(self.process.pid).children()
                return [each for each in children if not script or _runs(each, script)]
        return []

    def stop(self, stop_signal=signal.SIGTERM):
        """Ask it to stop, and return its exit status."""
        self.process.send_signal(stop_signal)
        return self.process.wait(PATIENCE)

    def kill(self):
        """kill -9 of the process and its workers, with no time for either to notice the other."""
        self.process.send_signal(signal.SIGSTOP)
        for worker in self.workers():
            with contextlib.suppress(psutil.NoSuchProcess):
                worker.kill()
        self.process.kill()
        self.process.wait()


def _runs(process, script):
    with contextlib.suppress(psutil.NoSuchProcess):
        return any(argument.endswith(script) for argument in process.cmdline()[1:])
    return False


def customized(folder, code):
    """The environment in which every Python process first runs this code."""
    Path(folder, "sitecustomize.py").write_text(code)
    return {"PYTHONPATH": os.pathsep.join(filter(None, [str(folder), os.getenv("PYTHONPATH")]))}


def serve(data_dir, workers=1, port=0, **options):
    """`fractile serve` on a free port, answering. Use it in a `with` block."""
    server = Fractile(data_dir, "serve", "--port", port, "--workers", workers, **options)
    try:
        return server.listening()
    except BaseException:
        server.kill()
        raise


def work(data_dir, workers=1, **options):
    """`fractile worker`. Use it in a `with` block."""
    return Fractile(data_dir, "worker", "--workers", workers, **options)


def command(folder, *arguments, about="jobs", **settings):
    """The exit status and the output of `fractile jobs`, or `fractile baselines`."""
    with Fractile(folder, about, *arguments, log_level="warning", **settings) as run:
        return run.process.wait(PATIENCE), run.log


def submit(client, operation, body, **headers):
    """Submit a job, and return its path."""
    response = client.post(f"/v1/{operation}/jobs", json=body, headers=headers)
    assert response.status_code == 202, response.text
    return response.headers["location"]


def ended(client, path, seconds=PATIENCE):
    """The job, once it has ended."""

    def look():
        response = client.get(path, headers={"Prefer": "wait=5"})
        assert response.status_code in (200, 503), response.text
        return response.json().get("finished_at") and response.json()

    return until(look, f"the end of {path}", seconds)


def result(client, path):
    """The answer of a job that must succeed."""
    job = ended(client, path)
    assert job["status"] == "succeeded", job
    return client.get(job["links"]["result"]).json()
