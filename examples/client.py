"""Submit a job, wait for it, and print its rows as CSV. Needs only the standard library.

    python examples/client.py bin-criterion examples/bin-criterion.json

FRACTILE_URL names the service, and FRACTILE_API_KEY is sent if it is set. Ctrl-C cancels the job.
"""

import json
import os
import sys
from pathlib import Path
from urllib.error import HTTPError, URLError
from urllib.request import Request, urlopen

SERVICE = os.environ.get("FRACTILE_URL", "http://127.0.0.1:8000").rstrip("/")


def call(path: str, body: bytes | None = None, wait: int = 0) -> bytes:
    """POST a body, or GET without one. `wait` holds the answer until a job ends, for so long."""
    headers = {"Content-Type": "application/json", "Prefer": f"wait={wait}"}
    if key := os.environ.get("FRACTILE_API_KEY"):
        headers["Authorization"] = f"Bearer {key}"
    with urlopen(Request(SERVICE + path, body, headers), timeout=wait + 60) as response:
        return response.read()


def run(operation: str, body: bytes) -> None:
    job = json.loads(call(f"/v1/{operation}/jobs", body))
    path = f"/v1/jobs/{job['id']}"
    try:
        while job["status"] in ("queued", "running"):
            print(f"{job['id']} {job['status']} {job['progress']:.0%}", file=sys.stderr)
            job = json.loads(call(path, wait=5))
    except KeyboardInterrupt:
        job = json.loads(call(f"{path}/cancel", b""))
    if job["status"] != "succeeded":
        sys.exit(job["error"]["detail"] if job["error"] else f"The job is {job['status']}.")
    for warning in json.loads(call(f"{path}/result"))["warnings"]:
        print("Warning:", warning["message"], file=sys.stderr)
    sys.stdout.buffer.write(call(f"{path}/result?format=csv"))


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    try:
        run(sys.argv[1], Path(sys.argv[2]).read_bytes())
    except HTTPError as error:
        is_problem = error.headers.get_content_type() == "application/problem+json"
        sys.exit(json.load(error)["detail"] if is_problem else str(error))
    except URLError as error:
        sys.exit(f"{SERVICE} does not answer: {error.reason}")
