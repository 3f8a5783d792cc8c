"""Calls the routes that make a job directly. FastAPI's router and its parameters cost a third of a small job's work."""

from collections.abc import Iterable

from fastapi import Request
from fastapi.routing import APIRoute
from starlette.routing import BaseRoute
from starlette.types import ASGIApp, Receive, Scope, Send

from gsoccp_api.errors import REFUSED, answer_to


class Shortcut:
    """Each of `routes` is a POST to a fixed path, whose function takes the request alone."""

    def __init__(self, app: ASGIApp, routes: Iterable[BaseRoute]) -> None:
        self._app = app
        self._routes = {route.path: route for route in routes if isinstance(route, APIRoute)}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope.get("method") != "POST" or (route := self._routes.get(scope["path"])) is None:
            return await self._app(scope, receive, send)
        scope["route"], request = route, Request(scope, receive)
        try:
            response = await route.endpoint(request)
        except REFUSED as error:
            response = await answer_to(request, error)
        return await response(scope, receive, send)
