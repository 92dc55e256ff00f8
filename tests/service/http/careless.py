"""Clients that stop halfway, on loopback, for tests and benchmarks."""

import io
import socket
import zipfile
from contextlib import closing

from fractile_service.jobs.ledger import Ledger
from fractile_service.jobs.records import Order, Task
from fractile_service.jobs.store import Store
from fractile_service.settings import Settings
from tests.service.harness import PATIENCE
from tests.service.jobs.bodies import TINY, work_of

HEAVY = TINY | {"simulations": 1_000_000}
ENDLESS = TINY | {"simulations": 10**9}


def begin(port, request, body=b"", declared=None, key="none"):
    """A connection on which a request has been sent, or the first part of one."""
    caller = socket.socket()
    caller.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
    caller.settimeout(PATIENCE)
    caller.connect(("127.0.0.1", port))
    head = (
        f"{request} HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer {key}\r\n"
        f"Content-Length: {declared or len(body)}\r\n\r\n"
    )
    caller.sendall(head.encode() + body)
    return caller


def stalled_reader(port, path):
    caller = begin(port, f"GET {path}")
    assert caller.recv(12) == b"HTTP/1.1 200"
    return caller


def stalled_upload(port, sent=13):
    return begin(port, "POST /v1/quantiles", b'{"values":[1,'.ljust(sent), declared=2 * 10**6)


def workbook(rows, remark=None):
    """A small file of so many rows, each with a number and perhaps the one shared string."""
    main = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
    links = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    package = "http://schemas.openxmlformats.org/package/2006/relationships"
    shared = '<c t="s"><v>{}</v></c>'.format
    header = f"<row>{shared(0)}{shared(1) if remark else ''}</row>"
    ten = "".join(f"<row><c><v>{n}.5</v></c>{shared(2) if remark else ''}</row>" for n in range(10))
    texts = "".join(f"<si><t>{each}</t></si>" for each in ("flow", "remark", remark))
    parts = {
        "_rels/.rels": f'<Relationships xmlns="{package}"><Relationship Id="r" '
        f'Type="{links}/officeDocument" Target="xl/workbook.xml"/></Relationships>',
        "xl/workbook.xml": f'<workbook xmlns="{main}" xmlns:r="{links}"><sheets>'
        '<sheet name="a" sheetId="1" r:id="r"/></sheets></workbook>',
        "xl/_rels/workbook.xml.rels": f'<Relationships xmlns="{package}"><Relationship Id="r" '
        f'Type="{links}/worksheet" Target="worksheets/sheet1.xml"/></Relationships>',
        "xl/sharedStrings.xml": f'<sst xmlns="{main}">{texts}</sst>',
        "xl/worksheets/sheet1.xml": f'<worksheet xmlns="{main}"><sheetData>{header}'
        f"{ten * (rows // 10)}</sheetData></worksheet>",
    }
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as book:
        for name, text in parts.items():
            book.writestr(name, text)
    return packed.getvalue()


def store_result(folder, text, **settings):
    """Store a job that succeeded with this result, and return the path of the result."""
    with closing(Store(Settings(data_dir=folder, **settings))) as store:
        job = store.submit(Order.of(work_of(TINY)), "")
        Ledger(store).succeed(Task(job.id, 0, 0), text.encode())
    return f"/v1/jobs/{job.id}/result"
