"""The OpenAPI document, as the tools that read it see it."""

import importlib
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from fractile_service.operations.table import OPERATIONS
from tests.service import harness

ROOT = Path(__file__).parents[3]
BIN = Path(sys.executable).parent
CHECKS = (
    "not_a_server_error,status_code_conformance,content_type_conformance,"
    "response_headers_conformance,response_schema_conformance,unsupported_method,use_after_free"
)


# With `table`, JSON has other rows than the document's types, as that parameter says.
HOOKS = """import schemathesis
@schemathesis.hook
def before_call(context, case, kwargs):
    if isinstance(case.query, dict) and "table" in case.query:
        case.query["format"] = "csv"
"""


def references(node):
    if isinstance(node, dict):
        yield from [node["$ref"]] if "$ref" in node else []
        node = list(node.values())
    for inner in node if isinstance(node, list) else ():
        yield from references(inner)


def test_the_document_names_every_route_and_every_reference_resolves(client):
    document = client.get("/openapi.json").json()
    for reference in references(document):
        _, _, kind, name = reference.split("/")
        assert name in document["components"][kind]
    for name in OPERATIONS:
        assert f"/v1/{name}" in document["paths"]
        assert f"/v1/{name}/jobs" in document["paths"]
    parameters = document["paths"]["/v1/series/jobs"]["post"]["parameters"]
    assert "column" in [each["name"] for each in parameters]


def test_every_field_and_column_has_a_description(client):
    schemas = client.get("/openapi.json").json()["components"]["schemas"]
    fields = [(name, *each) for name in schemas for each in schemas[name]["properties"].items()]
    assert [(name, field) for name, field, spec in fields if not spec.get("description")] == []


def test_the_document_shows_the_example_of_each_operation(client):
    paths = client.get("/openapi.json").json()["paths"]
    for name, operation in OPERATIONS.items():
        first, *_ = paths[f"/v1/{name}"]["post"]["requestBody"]["content"].values()
        example = first["example"]
        if isinstance(example, str):
            assert client.post(f"/v1/{name}", content=example).json()["rows"]
        else:
            assert example == operation.example


@pytest.mark.slow
def test_schemathesis_finds_no_fault_and_no_answer_outside_the_schema(tmp_path):
    # Low limits keep what it generates quick to answer.
    limits = {"max_direct_seconds": 0.2, "max_job_seconds": 0.2, "max_rows": 5000}
    (tmp_path / "hooks.py").write_text(HOOKS)
    with harness.serve(tmp_path, **limits) as server:
        options = f"--checks {CHECKS} --seed 1 --max-examples 10 --phases examples,coverage,fuzzing"
        options += " --generation-database none --suppress-health-check all --no-shrink"
        # A job takes the body of its direct route, so one for JSON and one for files stand for all.
        options += " --exclude-path-regex ^/v1/(?!quantiles/|series/)[^/]+/jobs$"
        run = subprocess.run(
            [BIN / "schemathesis", "run", f"{server.url}/openapi.json", *options.split()],
            cwd=tmp_path,
            capture_output=True,
            text=True,
            timeout=900,
            env=os.environ | {"SCHEMATHESIS_HOOKS": "hooks"},
        )
        assert run.returncode == 0, run.stdout[-10_000:]
        assert "fault=" not in server.log


@pytest.mark.slow
def test_a_generated_client_calls_every_operation_and_runs_a_job(
    server, example_answer, tmp_path, monkeypatch
):
    (tmp_path / "openapi.json").write_bytes(server.client.get("/openapi.json").content)
    (tmp_path / "config.json").write_text('{"post_hooks": []}')
    options = "--path openapi.json --config config.json --meta none --output-path generated"
    run = subprocess.run(
        [BIN / "openapi-python-client", "generate", *options.split()],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        check=True,
    )
    assert "Unable to" not in run.stdout + run.stderr
    monkeypatch.syspath_prepend(tmp_path)
    models = importlib.import_module("generated.models")
    api = importlib.import_module("generated").Client(server.url)

    def call(route, *arguments, **options):
        module = importlib.import_module(f"generated.api.{route}")
        return module.sync(*arguments, client=api, **options)

    body = models.QuantilesRequest(values=[3, 1, 2], probabilities=[0.5])
    [row] = call("operations.quantiles", body=body).rows
    assert (type(row), row.value, row.clamped) == (models.QuantileRow, 2, False)
    refused = call("operations.quantiles", body=models.QuantilesRequest(values=[]))
    assert isinstance(refused, models.Problem)

    for name, operation in OPERATIONS.items():
        if name != "series":
            body = getattr(models, operation.request.__name__).from_dict(operation.example)
            answer = call(f"operations.{name.replace('-', '_')}", body=body)
            direct = example_answer(name)
            assert [row.to_dict() for row in answer.rows] == direct["rows"]
            if "values" in operation.example:
                assert answer.meta.sample_size == direct["meta"]["sample_size"]

    example = OPERATIONS["bin-criterion"].example
    job = call("jobs.submit_bin_criterion", body=models.BinCriterionRequest.from_dict(example))
    assert call("jobs.get_job", job.id, prefer=f"wait={harness.PATIENCE}").status == "succeeded"
    answer = call("jobs.get_job_result", job.id)
    assert {type(row) for row in answer.rows} == {models.BinCriterionRow}
    direct = example_answer("bin-criterion")
    assert [row.d_mse for row in answer.rows] == [row["d_mse"] for row in direct["rows"]]


@pytest.mark.slow
def test_a_typescript_client_made_as_the_manual_says_compiles_and_reads_a_job(server, tmp_path):
    harness.tool("npm")
    manual = (ROOT / "docs/api.md").read_text()
    [script] = re.findall(r"```sh\n(npm install .*?)```", manual, re.DOTALL)
    source = Path(shutil.copy(ROOT / "examples/client.mts", tmp_path)).read_text()
    assert "--strict" in script
    assert not re.search(r"\bas\b|\bany\b|@ts-|\w!\.", re.sub("//.*", "", source))
    (tmp_path / "package.json").write_text("{}")
    script = script.replace("http://127.0.0.1:8000", server.url)
    run = subprocess.run(["sh", "-ec", script], cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr

    printed = subprocess.check_output(["node", "client.mjs", server.url], cwd=tmp_path, text=True)
    values = json.loads(re.search(r"const peaks = (\[.*?\])", source)[1])
    direct = server.client.post("/v1/return-levels", json={"values": values}).json()
    assert printed.splitlines() == [
        f"{row['return_period']:g} years: {row['value']:.0f}" for row in direct["rows"]
    ]
