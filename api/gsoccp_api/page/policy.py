"""The Content-Security-Policy: nothing from another host, and no inline script or style but plotly's own."""

import base64
import hashlib
import re

_MAP_STYLE = re.compile(rb"'(\.maplibregl-map\{[^']*)'")


def content_security_policy(plotly_js: bytes) -> str:
    """plotly.js adds two <style> elements: an empty one that it fills by script, and its maps', which varies."""
    digests = (hashlib.sha256(style).digest() for style in (b"", *_MAP_STYLE.findall(plotly_js)))
    styles = " ".join(f"'sha256-{base64.b64encode(digest).decode()}'" for digest in digests)
    return (
        f"default-src 'none'; script-src 'self'; style-src 'self' {styles}; img-src 'self' data:; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    )
