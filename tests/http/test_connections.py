"""Deadlines and sizes, on real sockets. The guarded service has 60 connections, and deadlines of 2 s."""

import contextlib
import json
import resource
import select
import urllib.error
import urllib.request

import pytest

from gsoccp_api.connections import most_connections
from gsoccp_api.settings import HttpSettings
from tests.http.cases import AFFINE, ENDLESS, SOLUTION, bearer
from tests.http.wire import answer, connect, request, rest
from tests.servers import wait_until

CHECK = {"problem": AFFINE, "x": SOLUTION}
H2C = ["Connection: Upgrade, HTTP2-Settings", "Upgrade: h2c", "HTTP2-Settings: AAMAAABkAAQCAAAAAAIAAAAA"]


@pytest.mark.parametrize("cut", [20, -30, None])
def test_an_offer_of_http2_keeps_its_body_and_its_connection(server, cut):
    sent = request("/check", CHECK, lines=H2C)
    with connect(server) as caller:
        for _ in range(2):
            caller.sendall(sent[:cut])
            server.http.get("/health")  # so that the rest arrives apart
            caller.sendall(sent[cut:] if cut else b"")
            assert answer(caller)[1]["solved"]


def test_whoever_stalls_is_cut_off(guarded):
    library = request("/static/vendor/plotly.js")
    not_reading = connect(guarded, 4 * library)
    silent, in_the_head = connect(guarded), connect(guarded, request("/health")[:-2])
    in_the_body = connect(guarded, request("/check", b"{", "alice-key", length=100))
    in_a_second_head = connect(guarded, request("/health"))
    assert answer(in_a_second_head)[0] == 200
    in_a_second_head.sendall(b"GET /")
    for caller, setting in ((in_the_head, "HEADER"), (in_the_body, "STALL"), (in_a_second_head, "HEADER")):
        status, problem = answer(caller)
        assert status == 408 and f"GSOCCP_{setting}_SECONDS" in problem["detail"]
        assert rest(caller) == b""
    assert rest(silent) == b""
    rest(connect(guarded))  # a second deadline, by which the reader's has passed too
    assert rest(not_reading).count(b"HTTP/1.1 200") < 4


@pytest.mark.parametrize(
    ("sent", "status"),
    [
        (request("/health", lines=["X: " + "x" * 140_000]), 431),
        (request("/health", lines=["X: x"] * 2_000_000), 431),
        (b"POST /check HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n0\r\nX: " + b"x" * 1_000_000, 431),
        (request("/solve/file?x0=" + "1," * 40_000), 414),
        (b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n", 400),
        (b"\x16\x03\x01\x02\x00\x01", 400),
    ],
    ids=["long header", "many headers", "long trailer", "long address", "HTTP/2", "TLS"],
)
def test_what_is_too_long_or_not_http_gets_a_problem_document(server, sent, status):
    with connect(server, sent) as caller:
        assert (found := answer(caller))[0] == found[1]["status"] == status


@pytest.mark.parametrize(("key", "status"), [("alice-key", 413), ("wrong", 401)])
def test_a_caller_who_sends_everything_first_gets_to_read_its_refusal(guarded, key, status):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with pytest.raises(urllib.error.HTTPError) as refusal:
        direct.open(urllib.request.Request(f"{guarded.url}/solve", bytes(30_000_000), bearer(key)))
    assert json.load(refusal.value)["status"] == status


def test_silent_connections_make_way_for_new_ones(guarded):
    with contextlib.ExitStack() as callers:
        oldest, *_ = [callers.enter_context(connect(guarded)) for _ in range(200)]
        assert answer(callers.enter_context(connect(guarded, request("/health"))))[0] == 200
        oldest.setblocking(False)
        with contextlib.suppress(ConnectionError):
            assert oldest.recv(1) == b""


def test_a_keys_waiters_leave_connections_for_others_and_count_no_more_once_gone(guarded):
    alice = bearer("alice-key")
    job = guarded.http.post("/solve", json=ENDLESS, headers=alice).headers["Location"]
    with contextlib.ExitStack() as callers:
        sent = request(f"{job}?wait=60", key="alice-key")
        waiters = [callers.enter_context(connect(guarded, sent)) for _ in range(40)]
        refused, _, _ = select.select(waiters, [], [], 30)
        assert answer(refused[0])[0] == 429
        assert "GSOCCP_MAX_CONNECTIONS" in guarded.http.get("/jobs", headers=alice).text
        assert guarded.http.get("/jobs", headers=bearer("bob-key")).status_code == 200
        assert guarded.http.get("/metrics", headers=alice).status_code == 200
    wait_until(lambda: guarded.http.delete(job, headers=alice).status_code == 204)


def test_the_soft_limit_on_files_is_raised_for_the_connections():
    before = resource.getrlimit(resource.RLIMIT_NOFILE)
    try:
        resource.setrlimit(resource.RLIMIT_NOFILE, (256, before[1]))
        assert most_connections(HttpSettings(max_connections=500)) == 500
        assert resource.getrlimit(resource.RLIMIT_NOFILE)[0] > 500
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, before)
