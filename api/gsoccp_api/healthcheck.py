"""A container's health check. It calls the service directly, whatever proxy the environment names."""

import contextlib
import http.client
import os
import re
import sys
from pathlib import Path

_DEFAULT_PORT = 8000


def port_of(command: list[str], variable: str) -> int | None:
    """The port that a container's command listens on, given GSOCCP_PORT. A worker has none."""
    if not any(Path(word).name == "gsoccp" for word in command):  # a script of the operator's own started it
        command = []
    if "worker" in command and "serve" not in command:
        return None
    flag = re.search(r"--port[ =](\d+)", " ".join(command))
    return int(flag[1]) if flag else int(variable) if variable.isdigit() else _DEFAULT_PORT


def is_healthy() -> bool:
    command = []
    with contextlib.suppress(OSError):
        command = Path("/proc/1/cmdline").read_text(errors="replace").split("\0")
    if (port := port_of(command, os.environ.get("GSOCCP_PORT", ""))) is None:
        return True
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=4)
    connection.request("GET", "/health")
    return connection.getresponse().status == http.client.OK


if __name__ == "__main__":
    sys.exit(0 if is_healthy() else 1)
