"""The web application: routes, and the layers that every request passes."""

import contextlib
import functools
from collections.abc import AsyncIterator

from fastapi import FastAPI
from starlette.middleware import Middleware
from starlette.middleware.cors import CORSMiddleware
from starlette.middleware.gzip import GZipMiddleware

from gsoccp_api import page
from gsoccp_api.access import Access
from gsoccp_api.admission import Admission
from gsoccp_api.budgets import Budget
from gsoccp_api.errors import handle_errors
from gsoccp_api.helpers.pool import Helpers
from gsoccp_api.normalising import NormaliseRequest
from gsoccp_api.observation import Metrics, Observation
from gsoccp_api.openapi import describe
from gsoccp_api.routes import jobs, points, status, submit
from gsoccp_api.settings import HttpSettings
from gsoccp_api.version import version
from gsoccp_worker.service import JobService

# A smaller answer arrives sooner as it is.
_COMPRESS_FROM_BYTES = 32 << 10


def create_app(settings: HttpSettings, service: JobService, connections: int) -> FastAPI:
    metrics = Metrics()
    app = FastAPI(
        title="gsoccp",
        version=version(),
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        lifespan=_lifespan,
        middleware=_layers(settings, metrics, connections),
        servers=[{"url": settings.root_path}] if settings.root_path else None,
    )
    app.state.settings, app.state.service, app.state.metrics = settings, service, metrics
    app.state.bytes_in_flight = Budget(
        settings.max_bytes_in_flight, settings.is_shared, "bytes in flight", "GSOCCP_MAX_BYTES_IN_FLIGHT"
    )
    for router in (submit.router, submit.file_router, jobs.router, points.router, status.router):
        app.include_router(router)
    page.mount(app)
    handle_errors(app)
    app.openapi = functools.cache(lambda: describe(app))  # type: ignore[method-assign]
    return app


def _layers(settings: HttpSettings, metrics: Metrics, connections: int) -> list[Middleware]:
    """Outermost first. All are plain ASGI, which costs microseconds."""
    cors = Middleware(
        CORSMiddleware,
        allow_origins=settings.allowed_origins,
        allow_methods=["*"],
        allow_headers=["*"],
        expose_headers=["Location", "Retry-After", "Content-Disposition"],
    )
    return [
        Middleware(NormaliseRequest, _prefix_to_strip(settings.root_path)),
        Middleware(Observation, metrics),
        *([cors] if settings.allowed_origins else []),
        Middleware(Access, settings),
        Middleware(Admission, connections, settings.is_shared),
        Middleware(GZipMiddleware, minimum_size=_COMPRESS_FROM_BYTES, compresslevel=1, exclude_content_types=()),
    ]


def _prefix_to_strip(root_path: str) -> str:
    """None if it begins as one of our own paths does: only the proxy could then tell the two apart."""
    return "" if f"{root_path}/".startswith(("/solve/", "/jobs/", "/static/")) else root_path


@contextlib.asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    state = app.state
    async with state.service, contextlib.aclosing(Helpers(state.settings, state.service.settings)) as state.helpers:
        yield
