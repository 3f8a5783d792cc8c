"""HTTP on bare sockets, for callers that do not behave as a library would."""

import contextlib
import http.client
import json
import socket


def connect(deployment, sent=b""):
    """Its small buffer makes the service wait for a caller who does not read."""
    caller = socket.socket()
    caller.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 32 << 10)
    caller.settimeout(60)
    caller.connect(("127.0.0.1", deployment.port))
    caller.sendall(sent)
    return caller


def request(path, body=None, key=None, lines=(), length=None):
    """A POST if there is a body, which may be only the beginning of `length` bytes."""
    body = json.dumps(body).encode() if isinstance(body, dict) else body
    head = [f"{'GET' if body is None else 'POST'} {path} HTTP/1.1", "Host: localhost", *lines]
    head += [f"Authorization: Bearer {key}"] if key else []
    head += [] if body is None else [f"Content-Length: {length or len(body)}"]
    return "\r\n".join([*head, "", ""]).encode() + (body or b"")


def answer(caller):
    """The status and the JSON of the next answer."""
    response = http.client.HTTPResponse(caller)
    response.begin()
    return response.status, json.loads(response.read())


def rest(caller):
    """All that comes until the service closes the connection."""
    received = bytearray()
    with caller, contextlib.suppress(ConnectionError):
        while chunk := caller.recv(1 << 20):
            received += chunk
    return bytes(received)
