import gzip
import io
import json
import uuid

import numpy as np
import pytest

from tests.http.cases import AFFINE, MATRIX, OFFSET, SOLUTION, bearer, finished, problem_details

CHECK = json.dumps({"problem": AFFINE, "x": SOLUTION}).encode()
ALICE = bearer("alice-key")


@pytest.mark.parametrize("media_type", ["application/x-www-form-urlencoded", "text/plain", "application/json; x=y"])
def test_json_is_read_under_any_content_type(server, media_type):
    assert server.http.post("/check", content=CHECK, headers={"Content-Type": media_type}).json()["solved"]


@pytest.mark.parametrize("headers", [{}, {"Content-Encoding": "GZip"}])
def test_gzip_is_inflated_whether_announced_or_not(server, headers):
    two_members = gzip.compress(CHECK[:10]) + gzip.compress(CHECK[10:])
    assert server.http.post("/check", content=two_members, headers=headers).json()["solved"]


@pytest.mark.parametrize("body", [CHECK, gzip.compress(CHECK)[:-9], gzip.compress(CHECK)[:12] + bytes(99)])
def test_broken_gzip_is_a_400(server, body):
    response = server.http.post("/check", content=body, headers={"Content-Encoding": "gzip"})
    assert "gzip" in problem_details(response, 400)["detail"]


def test_another_compression_is_a_415(server):
    problem_details(server.http.post("/check", content=CHECK, headers={"Content-Encoding": "br"}), 415)


@pytest.mark.parametrize(
    "send", [lambda body: body, lambda body: iter([body[:70_000], body[70_000:]]), gzip.compress],
    ids=["with its length", "in chunks", "compressed"],
)  # fmt: skip
def test_the_limit_on_a_body_is_exact(guarded, send):
    assert guarded.http.post("/check", content=send(CHECK.ljust(100_000)), headers=ALICE).json()["solved"]
    response = guarded.http.post("/check", content=send(CHECK.ljust(100_001)), headers=ALICE)
    assert "GSOCCP_MAX_BODY_BYTES" in problem_details(response, 413)["detail"]


def test_only_large_answers_are_compressed(server):
    response = server.http.post("/solve?wait=60", json={"problem": AFFINE})
    assert "Content-Encoding" not in response.headers
    runs = f"/jobs/{finished(response)['id']}/runs"
    compressed, plain = server.http.get(runs), server.http.get(runs, headers={"Accept-Encoding": "identity"})
    assert (compressed.headers["Content-Encoding"], plain.headers.get("Content-Encoding")) == ("gzip", None)
    assert compressed.content == plain.content


def test_a_large_body_gets_the_answers_of_a_small_one(server):
    padding = b" " * 2_000_000
    assert (
        server.http.post("/check", content=CHECK + padding).content == server.http.post("/check", content=CHECK).content
    )
    job = finished(server.http.post("/solve?wait=60", content=json.dumps({"problem": AFFINE}).encode() + padding))
    assert job["result"]["solutions"][0]["x"] == pytest.approx(SOLUTION)
    refusal = problem_details(server.http.post("/solve", content=b'{"problem": {"F": ["x1 + y"]}}' + padding), 422)
    assert (refusal["field"], refusal["position"]) == ("problem.F[0]", 6)


def test_a_gzipped_request_is_the_same_request_however_it_was_compressed(server):
    body, key = json.dumps({"problem": AFFINE}).encode().rjust(3_000_000), {"Idempotency-Key": str(uuid.uuid4())}
    forms = gzip.compress(body[:99]) + gzip.compress(body[99:]), gzip.compress(body, mtime=1), body
    [job] = {finished(server.http.post("/solve?wait=60", content=form, headers=key))["id"] for form in forms}
    assert server.http.get(f"/jobs/{job}/request").content == body


def test_a_request_in_utf16_comes_back_with_its_charset(server):
    job = server.http.post("/solve", content=json.dumps({"problem": AFFINE}).encode("utf-16")).json()["id"]
    assert json.loads(server.http.get(f"/jobs/{job}/request").text) == {"problem": AFFINE}


@pytest.fixture(scope="module")
def npz():
    np.savez(file := io.BytesIO(), M=MATRIX, q=OFFSET)
    return file.getvalue()


@pytest.mark.parametrize("times", [1, 2])
def test_a_gzipped_file_is_solved(server, npz, times):
    body = gzip.compress(npz if times == 1 else gzip.compress(npz))
    assert finished(server.http.post("/solve/file?wait=60&starts=1", content=body))["outcome"] == "solved"


def test_a_form_brings_a_file_with_its_name_and_options(server, npz):
    parts = {"options": (None, json.dumps({"x0": SOLUTION, "seed": 4})), "file": ("größe 1.npz", npz)}
    job = finished(server.http.post("/solve/file?wait=60&tolerance=1e-9", files=parts, data={"starts": 2}))
    assert (job["label"], job["outcome"]) == ("größe 1.npz", "solved")
    assert [job["options"][name] for name in ("x0", "seed", "starts", "tolerance")] == [SOLUTION, 4, 2, 1e-9]


def test_a_bad_form_is_told_what_it_lacks(server, npz):
    for query, parts, field in [
        ("", {"upload": ("a.npz", b"")}, "file"),
        ("", {"file": ("a.npz", npz), "options": (None, "{")}, "options"),
        ("?seed=1", {"file": ("a.npz", npz), "seed": (None, "2")}, "seed"),
    ]:
        response = server.http.post(f"/solve/file{query}", files=parts)
        assert response.is_client_error and response.json()["field"] == field
    cut = server.http.build_request("POST", "/solve/file", files={"file": ("a.npz", npz)}).read()[:-50]
    assert "cut short" in problem_details(server.http.post("/solve/file", content=cut), 422)["detail"]
