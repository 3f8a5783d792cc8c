import pytest


@pytest.mark.parametrize("path", ["/", "/docs"])
def test_pages_may_load_only_from_their_own_host(server, path):
    policy = server.http.get(path).headers["Content-Security-Policy"]
    assert "default-src 'none'; script-src 'self';" in policy
    assert "unsafe" not in policy


def test_the_plotting_library_is_compressed_and_cached(server):
    first = server.http.get("/static/vendor/plotly.js")
    assert first.headers["Content-Type"].startswith("text/javascript")
    assert "plotly.js" in first.text[:100]
    assert first.num_bytes_downloaded < len(first.content) / 3
    again = server.http.get("/static/vendor/plotly.js", headers={"If-None-Match": first.headers["ETag"]})
    assert (again.status_code, again.content) == (304, b"")
    assert server.http.get("/static/vendor/plotly.js", headers={"Accept-Encoding": "identity"}).content == first.content


@pytest.mark.parametrize("name", ["missing.js", "%2e%2e/assets.py", "editor"])
def test_only_the_pages_files_are_served(server, name):
    assert server.http.get(f"/static/{name}").status_code == 404
