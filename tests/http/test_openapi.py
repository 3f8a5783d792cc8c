import shutil
import subprocess
import sys
from pathlib import Path

import jsonschema_rs
import pytest

from tests.http.cases import SOLUTION, bearer
from tests.servers import ROOT, environment, require


@pytest.fixture(scope="module")
def schema(server):
    return server.http.get("/openapi.json").json()


def conform(schema, part, document):
    jsonschema_rs.validate({**part, "components": schema["components"]}, document)


def operations(schema):
    return [(path, operation) for path, methods in schema["paths"].items() for operation in methods.values()]


def untyped_places(node, place):
    """Where the schema lets a value be anything."""
    if node is True or not node.keys() & {"$ref", "type", "anyOf", "oneOf", "enum", "const"}:
        return [place]
    parts = {**node.get("properties", {}), **dict(enumerate(node.get("anyOf", []) + node.get("oneOf", [])))}
    if node.get("type") == "array":
        parts["[]"] = node.get("items", True)
    if node.get("type") == "object" and "properties" not in node:
        parts["{}"] = node.get("additionalProperties", True)
    return [found for name, part in parts.items() for found in untyped_places(part, f"{place}.{name}")]


def test_every_example_works_and_fits_the_schema(server, schema):
    bodies = [(path, op) for path, op in operations(schema) if "requestBody" in op and path != "/solve/file"]
    assert len(bodies) >= 5
    for path, operation in bodies:
        content = operation["requestBody"]["content"]["application/json"]
        assert content["examples"], path
        for example in content["examples"].values():
            conform(schema, content["schema"], example["value"])
            response = server.http.post(path, json=example["value"], headers={"Prefer": "wait=60"})
            assert response.status_code == 200, response.text
            conform(schema, operation["responses"]["200"]["content"]["application/json"]["schema"], response.json())
            assert "202" not in operation["responses"] or '"solved"' in response.text


def test_every_answer_is_fully_typed(schema):
    nodes = dict(schema["components"]["schemas"])
    for path, operation in operations(schema):
        for status, response in operation["responses"].items():
            for media_type, content in response["content"].items() if status != "204" else ():
                assert (media_type == "application/problem+json") is (status >= "400"), (path, status)
                nodes[f"{path} {status} {media_type}"] = content["schema"]
    assert [place for name, node in nodes.items() for place in untyped_places(node, name)] == []


def test_a_generated_typescript_client_type_checks_and_solves(server, tmp_path):
    npm, project = require("npm"), tmp_path / "typescript"
    shutil.copytree(ROOT / "examples/typescript", project, ignore=shutil.ignore_patterns("node_modules", "build"))
    subprocess.run([npm, "ci", "--prefer-offline", "--ignore-scripts"], cwd=project, check=True, timeout=300)
    settings = environment({"GSOCCP_URL": server.url})
    ran = subprocess.run([npm, "start"], cwd=project, env=settings, capture_output=True, text=True, timeout=300)
    assert ran.returncode == 0, ran.stdout + ran.stderr
    assert [float(word) for word in ran.stdout.rpartition("x =")[2].split()] == pytest.approx(SOLUTION)


def test_schemathesis_finds_no_fault_and_no_answer_off_the_schema(guarded, tmp_path):
    checks = ["not_a_server_error", "status_code_conformance", "content_type_conformance"]
    checks += ["response_headers_conformance", "response_schema_conformance"]
    command = [Path(sys.executable).with_name("schemathesis"), "run", f"{guarded.url}/openapi.json", "--seed=1"]
    command += ["--checks", ",".join(checks), "--header", "Authorization: Bearer fuzzer-key"]
    command += ["--max-examples=10", "--phases=examples,fuzzing", "--suppress-health-check=all", "--no-color"]
    ran = subprocess.run(command, cwd=tmp_path, env=environment(), capture_output=True, text=True, timeout=600)
    for job in guarded.http.get("/jobs", headers=bearer("fuzzer-key")).json()["jobs"]:
        guarded.http.delete(f"/jobs/{job['id']}", headers=bearer("fuzzer-key"))
    assert ran.returncode == 0, ran.stdout[-6000:] + ran.stderr
