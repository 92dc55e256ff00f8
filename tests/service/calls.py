"""Short ways to call an operation and to look at its answer."""


def answer(client, operation, **body):
    response = client.post(f"/v1/{operation}", json=body)
    assert response.status_code == 200, response.text
    return response.json()


def refusal(client, operation, **body):
    response = client.post(f"/v1/{operation}", json=body)
    assert response.status_code == 422, response.text
    return response.json()


def upload(client, name, content, query="", **fields):
    return client.post(f"/v1/{name}{query}", files={"file": ("any.name", content)}, data=fields)


def codes(answer):
    return [warning["code"] for warning in answer["warnings"]]


def warning(answer, code):
    """The message of the one warning with this code."""
    [message] = [each["message"] for each in answer["warnings"] if each["code"] == code]
    return message


def column(answer, name):
    return [row[name] for row in answer["rows"]]


def answered(rows):
    """The rows without those of the series that failed."""
    return [row for row in rows if not row["problem"]]


def figures(rows):
    """The rows without the columns that every operation adds."""
    shared = ("confidence", "sides", "unit", "problem")
    return [{name: cell for name, cell in row.items() if name not in shared} for row in rows]
