"""The application factory."""

from fastapi import APIRouter, FastAPI
from fastapi.middleware.gzip import GZipMiddleware
from fastapi_offline import FastAPIOffline

from fcam_engine.version import __version__
from fcam_service.http.children import ApiChildren
from fcam_service.http.dependencies import authenticated
from fcam_service.http.guard import LoopbackGuard
from fcam_service.http.head_requests import HeadAsGet
from fcam_service.http.openapi import DESCRIPTION, complete_openapi
from fcam_service.http.problems import add_problem_handlers, problems
from fcam_service.http.scratch import sweep_scratch
from fcam_service.http.unknown_parameters import WarnOfUnknownParameters
from fcam_service.http.waiting import EndWatcher
from fcam_service.pages import add_pages
from fcam_service.routes import (
    batches,
    choices,
    exports,
    jobs,
    operation,
    refits,
    reports,
    responses,
    results,
    studies,
    tuning,
    uploads,
)
from fcam_store.store import Store

API_ROUTERS: list[APIRouter] = [
    jobs.router,
    results.router,
    uploads.router,
    batches.router,
    responses.router,
    tuning.router,
    choices.router,
    refits.router,
    exports.router,
    reports.router,
    studies.router,
]
"""Every route of these needs a key, where the service asks for keys."""


def create_app(store: Store, own_key: str | None = None) -> FastAPI:
    """`own_key` is a key that is stored nowhere. It opens the jobs that were sent without one."""
    app = FastAPIOffline(
        title="fcam",
        version=__version__,
        description=DESCRIPTION,
        redoc_url=None,
        swagger_ui_parameters={"validatorUrl": None},
        generate_unique_id_function=lambda route: route.name,
        separate_input_output_schemas=False,
    )
    app.state.store = store
    app.state.own_key = own_key
    app.state.watcher = EndWatcher(store)
    app.state.children = ApiChildren(store)
    sweep_scratch(store.config)
    for router in API_ROUTERS:
        app.include_router(
            router, dependencies=[authenticated], responses=problems(401, 403, 422, 503)
        )
    app.include_router(operation.router)
    add_pages(app)
    add_problem_handlers(app)
    complete_openapi(app, needs_keys=store.config.require_keys)
    # The fastest level gets most of what a slower one would from lists of numbers.
    app.add_middleware(GZipMiddleware, minimum_size=4096, compresslevel=1)
    app.add_middleware(WarnOfUnknownParameters)
    app.add_middleware(HeadAsGet)
    if not store.config.require_keys:
        app.add_middleware(LoopbackGuard)
    return app
