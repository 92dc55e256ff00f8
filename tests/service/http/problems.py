import json

from fractile_service.http.schemas import Problem


def refusal(response, status, code):
    """Assert that the response is this problem in strict JSON, and return its body."""
    assert response.status_code == status, response.text[:500]
    assert response.headers["content-type"] == "application/problem+json"
    body = json.loads(response.content.decode(), parse_constant=_not_json)
    assert Problem(**body).status == status
    assert body["code"] == code, body
    return body


def _not_json(word):
    raise AssertionError(f"{word} is not JSON")
