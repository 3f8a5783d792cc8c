import asyncio
import gzip
import json
import os
import threading

import pytest

from gsoccp.schema.errors import InvalidInput, TooLarge
from gsoccp_api.offload import Offload
from tests.http.cases import AFFINE, SOLUTION, bearer, finished, problem_details
from tests.http.probes import process_id
from tests.servers import wait_until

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


def test_heavy_bodies_leave_the_api_process_and_cannot_harm_it(monkeypatch, request):
    monkeypatch.syspath_prepend(request.config.rootpath)
    large, describes_large = b" " * 2_000_000, b'{"shape": [1000000, 1000000]}'

    async def exercise():
        offload = Offload()
        assert await offload.run(process_id, b'{"shape": [3, 3], "seed": 1000000}') == os.getpid()
        while await offload.run(process_id, describes_large) == os.getpid():
            await asyncio.sleep(0.05)  # a thread stands in while the first helper starts
        with pytest.raises(InvalidInput, match="field, position 3: refused"):
            await offload.run(process_id, large + b"refuse")
        with pytest.raises(TooLarge, match="memory"):
            await offload.run(process_id, large + b"die")
        assert await offload.run(process_id, large) != os.getpid()
        offload.close()

    asyncio.run(asyncio.wait_for(exercise(), 200))


def thread_name(body):
    return threading.current_thread().name


@pytest.mark.parametrize(
    ("body", "on_the_loop"),
    [(CHECK, True), (CHECK.ljust(2000), False), (b'{"shape": [9, 9]}', False), (b'{"\\u0073hape": [9, 9]}', False)],
)
def test_only_a_tiny_problem_is_read_on_the_event_loop(body, on_the_loop):
    offload = Offload()
    wait_until(lambda: offload.warm, 200)
    assert (asyncio.run(offload.run(thread_name, body, quick_if_tiny=True)) == "MainThread") is on_the_loop
    assert asyncio.run(offload.run(thread_name, body)) != "MainThread"
    offload.close()
