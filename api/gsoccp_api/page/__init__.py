"""The web page at `/` and the API reference at `/docs`. Both load nothing from another host."""

from fastapi import FastAPI, HTTPException, Request, Response

from gsoccp_api.page.assets import find_assets


def mount(app: FastAPI) -> None:
    assets = find_assets()

    # These are plain functions, so that compressing a library on first use runs in a thread.
    def page(request: Request) -> Response:
        return assets["index.html"].answer(request)

    def reference(request: Request) -> Response:
        return assets["docs.html"].answer(request)

    def static(request: Request, name: str) -> Response:
        if name not in assets:
            raise HTTPException(404, "There is no such file.")
        return assets[name].answer(request)

    for path, endpoint in (("/", page), ("/docs", reference), ("/static/{name:path}", static)):
        app.add_api_route(path, endpoint, methods=["GET", "HEAD"], include_in_schema=False)
