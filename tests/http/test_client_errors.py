"""The client against servers that answer wrongly. It raises only its two errors, and repeats only what can pass."""

import contextlib
import ssl
import subprocess
import threading
import traceback
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from gsoccp import InvalidInput
from gsoccp_api.client import Client, ServiceError
from tests.http.cases import AFFINE, SOLUTION
from tests.servers import require

CALLS = [
    lambda client: client.solve(AFFINE),
    lambda client: client.check(AFFINE, SOLUTION),
    lambda client: client.validate(AFFINE),
    lambda client: list(client.runs("id")),
    lambda client: list(client.jobs()),
]


@contextlib.contextmanager
def answering(status, headers=None, body=b"", tls=None):
    """A server with one answer to everything. Its `calls` counts connections."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.rfile.read(int(self.headers.get("Content-Length", 0)))
            self.send_response_only(status)
            for name, value in (headers or {}).items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(body)

        do_POST = do_GET

    class Server(HTTPServer):
        calls = 0

        def get_request(self):
            self.calls += 1
            connection, address = super().get_request()
            return tls.wrap_socket(connection, server_side=True) if tls else connection, address

    with Server(("127.0.0.1", 0), Handler) as server:
        server.url = f"{'https' if tls else 'http'}://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


@pytest.mark.parametrize(
    ("headers", "body"), [({}, b"<html>"), ({}, b"[]"), ({}, b'{"options": 1}'), ({"Content-Encoding": "gzip"}, b"no")]
)
def test_a_foreign_answer_is_a_service_error_and_is_not_asked_for_again(headers, body):
    with answering(200, headers, body) as server, Client(server.url) as client:
        for call in CALLS:
            with pytest.raises(ServiceError):
                call(client)
    assert server.calls == len(CALLS)


def test_a_redirect_is_named():
    headers = {"Location": "https://lab.example/solve"}
    with answering(308, headers) as server, pytest.raises(ServiceError, match=r"308.*lab\.example/solve"):
        Client(server.url).solve(AFFINE)


@pytest.mark.parametrize("advice", ["3600", "Tue, 01 Jan 2030 01:00:00 GMT"])
def test_advice_to_return_later_than_the_client_would_wait_ends_its_tries(advice):
    headers = {"Retry-After": advice, "Date": "Tue, 01 Jan 2030 00:00:00 GMT"}
    with answering(503, headers) as server, pytest.raises(ServiceError):
        Client(server.url, retry_seconds=60).solve(AFFINE)
    assert server.calls == 1


def test_a_certificate_is_refused_at_once_unless_the_environment_trusts_it(tmp_path, monkeypatch):
    certificate, key = tmp_path / "certificate.pem", tmp_path / "key.pem"
    command = [require("openssl"), "req", "-x509", "-newkey", "ed25519", "-nodes", "-subj", "/CN=test", "-addext"]
    subprocess.run([*command, "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate], check=True)
    (tls := ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)).load_cert_chain(certificate, key)
    with answering(200, body=b'{"total": 0, "runs": []}', tls=tls) as server:
        with pytest.raises(ServiceError, match="certificate"):
            list(Client(server.url).runs("id"))
        assert server.calls == 1
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
        assert list(Client(server.url).runs("id")) == []


@pytest.mark.parametrize(
    ("url", "key"),
    [("127.0.0.1:1", "sec\nret"), ("http://me:secret@127.0.0.1:1", "key"), ("http://me:secret/x@127.0.0.1:1", None)],
)
def test_a_secret_that_cannot_be_used_is_refused_and_never_shown(url, key):
    with pytest.raises(InvalidInput) as refusal:
        Client(url, key)
    assert "sec" not in "".join(traceback.format_exception(refusal.value, limit=0))


def test_a_proxy_that_cannot_be_used_matters_only_beyond_loopback(server, monkeypatch):
    monkeypatch.setenv("all_proxy", "gopher://127.0.0.1:1")
    with pytest.raises(ServiceError, match="proxy"):
        Client("http://solver.invalid")
    assert Client(server.url).check(AFFINE, SOLUTION).solved


def test_an_idempotency_key_is_any_text_that_fits_a_header(server):
    with Client(server.url) as client:
        assert client.submit(AFFINE, None, "größe-1").id == client.submit(AFFINE, None, "größe-1").id
        with pytest.raises(InvalidInput, match="idempotency_key"):
            client.submit(AFFINE, None, "run 1 ")
    with pytest.raises(ServiceError, match="closed"):
        client.job("id")


def test_a_document_that_json_cannot_hold_is_bad_input(server):
    (endless := []).append(endless)
    for problem in ({"F": endless}, {"F": ["x1"], "parameters": {(1, 2): 3}}):
        with pytest.raises(InvalidInput, match="JSON"):
            Client(server.url).solve(problem)
