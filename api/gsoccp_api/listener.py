"""The listening socket. It opens before anything slow is imported, so early requests wait instead of failing."""

import ipaddress
import socket

from gsoccp_api.settings import HttpSettings
from gsoccp_worker.errors import CannotStart

_BACKLOG = 2048
# Else the kernel would take megabytes for a slow reader, and hide for minutes that it is reading at all.
_MOST_UNSENT_BYTES = 256 << 10


def listen(settings: HttpSettings) -> socket.socket:
    try:
        found = socket.getaddrinfo(settings.host or None, settings.port, 0, socket.SOCK_STREAM, 0, socket.AI_PASSIVE)
        family, kind, protocol, _, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
        _refuse_open_service(settings, str(address[0]))
        listener = socket.socket(family, kind, protocol)
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        if hasattr(socket, "TCP_NOTSENT_LOWAT"):
            listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NOTSENT_LOWAT, _MOST_UNSENT_BYTES)
        listener.bind(address)
        listener.listen(_BACKLOG)
    except (OSError, UnicodeError) as error:
        place = f"{settings.host}, port {settings.port}"
        raise CannotStart(f"Cannot listen on {place}: {error}. Choose another --host or --port.") from error
    return listener


def _refuse_open_service(settings: HttpSettings, address: str) -> None:
    if not (settings.api_keys or settings.allow_anonymous or ipaddress.ip_address(address).is_loopback):
        raise CannotStart(
            f"With no keys, anyone who reaches {address} could use the service. "
            "Set GSOCCP_API_KEYS, or pass --allow-anonymous if the network is trusted."
        )


def url_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}" if listener.family == socket.AF_INET6 else f"http://{host}:{port}"
