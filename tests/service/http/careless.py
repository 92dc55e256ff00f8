"""Clients that stop halfway, on loopback, for tests and benchmarks."""

import socket
from contextlib import closing

from fractile_service.jobs.ledger import Ledger
from fractile_service.jobs.records import Order, Task
from fractile_service.jobs.store import Store
from fractile_service.settings import Settings
from tests.service.harness import PATIENCE
from tests.service.jobs.bodies import TINY, work_of

HEAVY = TINY | {"simulations": 1_000_000}


def begin(port, request, body=b"", declared=None):
    """A connection on which a request has been sent, or the first part of one."""
    caller = socket.socket()
    caller.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
    caller.settimeout(PATIENCE)
    caller.connect(("127.0.0.1", port))
    head = (
        f"{request} HTTP/1.1\r\nHost: localhost\r\nContent-Length: {declared or len(body)}\r\n\r\n"
    )
    caller.sendall(head.encode() + body)
    return caller


def stalled_reader(port, path):
    caller = begin(port, f"GET {path}")
    assert caller.recv(12) == b"HTTP/1.1 200"
    return caller


def stalled_upload(port, sent=13):
    return begin(port, "POST /v1/quantiles", b'{"values":[1,'.ljust(sent), declared=2 * 10**6)


def store_result(folder, text, **settings):
    """Store a job that succeeded with this result, and return the path of the result."""
    with closing(Store(Settings(data_dir=folder, **settings))) as store:
        job = store.submit(Order.of(work_of(TINY)), "")
        Ledger(store).succeed(Task(job.id, 0, 0), text.encode())
    return f"/v1/jobs/{job.id}/result"
