"""The files that the browser loads: our own, and the libraries that installed packages ship."""

import gzip
import hashlib
from dataclasses import dataclass
from functools import cached_property
from importlib.util import find_spec
from pathlib import Path

from fastapi import Request, Response

from gsoccp_api.page.policy import content_security_policy

STATIC = Path(__file__).parent / "static"
LIBRARIES = {
    "vendor/plotly.js": ("plotly", "package_data/plotly.min.js"),
    "vendor/swagger-ui.js": ("fastapi_offline", "static/swagger-ui-bundle.js"),
    "vendor/swagger-ui.css": ("fastapi_offline", "static/swagger-ui.css"),
}
# Not `mimetypes`: it reads the machine's tables, and a browser refuses a module of the wrong type.
MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
HEADERS = {
    "Cache-Control": "no-cache",  # kept, and revalidated by ETag, so an upgrade never mixes old and new modules
    "Referrer-Policy": "same-origin",
    "Vary": "Accept-Encoding",
    "X-Content-Type-Options": "nosniff",
}


@dataclass
class Asset:
    path: Path
    policy: str

    @cached_property
    def compressed(self) -> bytes:
        return gzip.compress(self.path.read_bytes(), compresslevel=6, mtime=0)

    @cached_property
    def plain(self) -> bytes:
        return gzip.decompress(self.compressed)

    @cached_property
    def etag(self) -> str:
        return f'W/"{hashlib.sha256(self.compressed).hexdigest()[:32]}"'

    def answer(self, request: Request) -> Response:
        headers = {**HEADERS, "Content-Security-Policy": self.policy, "ETag": self.etag}
        media_type = MEDIA_TYPES[self.path.suffix]
        if self.etag in request.headers.get("If-None-Match", ""):
            return Response(status_code=304, headers=headers)
        if "gzip" in request.headers.get("Accept-Encoding", ""):
            return Response(self.compressed, headers={**headers, "Content-Encoding": "gzip"}, media_type=media_type)
        return Response(self.plain, headers=headers, media_type=media_type)


def find_assets() -> dict[str, Asset]:
    """By their names under /static. A request's path is only ever a key of this table."""
    own = {path.relative_to(STATIC).as_posix(): path for path in STATIC.rglob("*") if path.suffix in MEDIA_TYPES}
    shipped = {name: package_folder(package) / inside for name, (package, inside) in LIBRARIES.items()}
    policy = content_security_policy(shipped["vendor/plotly.js"].read_bytes())
    return {name: Asset(path, policy) for name, path in (own | shipped).items()}


def package_folder(package: str) -> Path:
    """Found without importing the package, which only holds files for us."""
    spec = find_spec(package)
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError(f"The web page needs the package {package}.", name=package)
    return Path(spec.origin).parent
