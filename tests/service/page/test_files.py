"""How the page's files are served."""

import pytest

from tests.reference import example


@pytest.mark.parametrize("path", ["/", "/docs"])
def test_the_policy_allows_no_inline_code_and_no_other_host(client, path):
    policy = client.get(path).headers["content-security-policy"]
    assert policy.startswith("default-src 'none'")
    sources = {source for part in policy.split("; ") for source in part.split()[1:]}
    assert sources == {"'none'", "'self'", "data:", "blob:"}


def test_a_file_is_compressed_and_not_sent_twice(client):
    first = client.get("/static/page.js")
    assert first.headers["content-encoding"] == "gzip"
    plain = client.get("/static/page.js", headers={"Accept-Encoding": "identity"})
    assert "content-encoding" not in plain.headers
    assert plain.content == first.content
    again = client.get("/static/page.js", headers={"If-None-Match": first.headers["etag"]})
    assert (again.status_code, again.content) == (304, b"")


@pytest.mark.parametrize("name", ["nothing.js", "..%2Fsettings.py", "index.html"])
def test_other_names_are_not_found(client, name):
    assert client.get(f"/static/{name}").status_code == 404


def test_the_pages_examples_are_those_of_the_repository(client):
    offered = [each["fields"] for each in client.get("/static/examples.json").json()]
    bodies = map(example, ("return-levels", "quantiles", "residual-life"))
    assert offered == [{"unit": body["unit"], "values": body["values"]} for body in bodies]
