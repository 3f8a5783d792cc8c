"""Redis as a hosted service runs it: with TLS, and behind one address that can be pointed at another server."""

import contextlib
import socket
import subprocess
import threading

import redis

from tests.servers import Process, free_port, require, wait_until


class RedisServer(Process):
    def __init__(self, directory, *settings):
        self.port = free_port()
        self.url = f"redis://127.0.0.1:{self.port}/0"
        self.client = redis.Redis.from_url(self.url)
        (folder := directory / f"redis-{self.port}").mkdir()
        command = [require("redis-server"), "--bind", "127.0.0.1", "--port", self.port, "--dir", folder, "--save", ""]
        # Past a limit on file sizes its writes then fail, as on a full disk.
        super().__init__(["sh", "-c", 'trap "" XFSZ; exec "$@"', "sh", *command, *settings], folder / "log")

    def start(self):
        self.log_path.unlink(missing_ok=True)
        super().start()
        wait_until(lambda: "Ready to accept" in self.log or not self.running, what="Redis", pause=0.01)
        assert self.running, self.log
        return self

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.client.close()
        self.kill_all()


def tls_settings(directory):
    """A port, the settings that serve TLS on it, and the certificate, which is its own authority."""
    certificate, key, port = directory / "certificate.pem", directory / "key.pem", free_port()
    if not certificate.exists():
        command = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=redis -addext"
        files = ["subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate]
        subprocess.run([require("openssl"), *command.split(), *files], check=True, capture_output=True)
    files = ["--tls-cert-file", certificate, "--tls-key-file", key]
    return port, ["--tls-port", port, *files, "--tls-auth-clients", "no"], certificate


class Address:
    """New connections go to the port `target`; those that are open stay where they are."""

    def __init__(self, target):
        self.target = target
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        threading.Thread(target=self._accept, daemon=True).start()

    def close(self):
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                pair = self._listener.accept()[0], socket.create_connection(("127.0.0.1", self.target))
                for ends in (pair, pair[::-1]):
                    ends[0].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    threading.Thread(target=_relay, args=ends, daemon=True).start()


def _relay(source, target):
    with contextlib.suppress(OSError), source:
        while data := source.recv(2**16):
            target.sendall(data)
        target.shutdown(socket.SHUT_RDWR)
