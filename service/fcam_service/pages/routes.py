"""Serves the pages and the example data. None of it holds a user's data, so none needs a key."""

import mimetypes
from pathlib import Path

from fastapi import APIRouter, FastAPI
from fastapi.responses import FileResponse, JSONResponse, Response
from fastapi.staticfiles import StaticFiles
from starlette.types import Scope

from fcam.report import bundling
from fcam_engine.indicators import RISE_AND_DECAY_S
from fcam_service.pages.examples import example_gratings, example_job, example_table

STATIC = Path(__file__).parent / "static"

POLICY = (
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self'",
    "img-src 'self'",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    # The browser then refuses innerHTML and its kin, so a label can never become markup.
    "require-trusted-types-for 'script'",
)
HEADERS = {
    "Content-Security-Policy": "; ".join(POLICY),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    # Always revalidate: after an upgrade, old and new modules must not meet.
    "Cache-Control": "no-cache",
}

router = APIRouter(include_in_schema=False)


@router.get("/")
def index() -> Response:
    return FileResponse(STATIC / "index.html", headers=HEADERS)


@router.get("/example.json")
def example_neuron() -> Response:
    return JSONResponse(example_job())


@router.get("/example.csv")
def example_recording() -> Response:
    return Response(example_table(), media_type="text/csv")


@router.get("/example-gratings.csv")
def example_trials() -> Response:
    return Response(example_gratings(), media_type="text/csv")


@router.get("/indicators.json")
def indicators() -> Response:
    return JSONResponse(list(RISE_AND_DECAY_S))


class PageFiles(StaticFiles):
    async def get_response(self, path: str, scope: Scope) -> Response:
        response = await super().get_response(path, scope)
        response.headers.update(HEADERS)
        return response


def add_pages(app: FastAPI) -> None:
    # Windows takes media types from its registry, where .js is often text/plain.
    mimetypes.add_type("text/javascript", ".js")
    mimetypes.add_type("text/css", ".css")
    app.include_router(router)
    app.mount("/static/shared", PageFiles(directory=bundling.STATIC))
    app.mount("/static", PageFiles(directory=STATIC))
