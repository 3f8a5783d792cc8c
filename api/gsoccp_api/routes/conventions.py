"""What the routes share: their parameters, and their access to the service."""

import difflib
import re
from collections.abc import Callable, Coroutine
from typing import Annotated, Any

from fastapi import APIRouter, Header, Query, Request, Response
from fastapi.routing import APIRoute

from gsoccp.schema.errors import InvalidInput
from gsoccp_api.budgets import Transfer
from gsoccp_api.helpers.pool import Helpers
from gsoccp_worker.service import JobService

LONGEST_WAIT = 60
LONGEST_PAGE = 1000
_WAIT_PREFERENCE = re.compile(r'(?:^|,)\s*wait\s*=\s*"?([0-9]+(?:\.[0-9]+)?)', re.IGNORECASE)

Wait = Annotated[
    float,
    Query(ge=0, le=LONGEST_WAIT, allow_inf_nan=False, description="Seconds to wait for the job to end."),
]
Prefer = Annotated[str, Header(alias="Prefer", description="`wait=S` does what `?wait=S` does.")]
Offset = Annotated[int, Query(ge=0, le=2**31 - 1, description="How many to skip.")]
Limit = Annotated[int, Query(ge=0, le=LONGEST_PAGE, description="The most to give.")]


class StrictRoute(APIRoute):
    """Refuses unknown query parameters: `/solve?starts=5` must not quietly run 200."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle, known = super().get_route_handler(), [field.alias for field in self.dependant.query_params]

        async def check_and_handle(request: Request) -> Response:
            for name in request.query_params:
                if name not in known:
                    raise InvalidInput(f"unknown query parameter. {_hint(name, known)}", name)
            return await handle(request)

        return check_and_handle


def _hint(name: str, known: list[str]) -> str:
    if nearest := difflib.get_close_matches(name[:100], known, n=1):
        return f"Did you mean `{nearest[0]}`?"
    return f"This route takes {', '.join(known) or 'none'}."


def new_router(tag: str, strict: bool = True) -> APIRouter:
    route_class = StrictRoute if strict else APIRoute
    return APIRouter(tags=[tag], route_class=route_class, generate_unique_id_function=lambda route: route.name)


def service(request: Request) -> JobService:
    return request.app.state.service


def helpers(request: Request) -> Helpers:
    return request.app.state.helpers


def transfer(request: Request) -> Transfer:
    return Transfer(request.app.state.bytes_in_flight, owner(request))


def owner(request: Request) -> str:
    return request.scope["owner"]


def seconds_to_wait(wait: float, prefer: str) -> float:
    """A preference is only a wish (RFC 7240), so one that is too long is shortened, not refused."""
    if wait or not (preference := _WAIT_PREFERENCE.search(prefer)):
        return wait
    return min(float(preference[1]), LONGEST_WAIT)
