"""Folders on disk for uploads and exports, each of which lasts for one request."""

import shutil
import tempfile
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from typing import Annotated

from fastapi import Depends
from starlette.concurrency import run_in_threadpool

from fcam_service.http.dependencies import TheStore
from fcam_store.config import Config

_PREFIX = "fcam-scratch-"
_FULL_BELOW_BYTES = 2**16
_ABANDONED_AFTER_S = 24 * 3600


def make_scratch(config: Config) -> Path:
    root = _root(config)
    root.mkdir(parents=True, exist_ok=True)
    return Path(tempfile.mkdtemp(prefix=_PREFIX, dir=root))


def remove_scratch(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)


@asynccontextmanager
async def scratch_folder(config: Config) -> AsyncIterator[Path]:
    """The API owns the folder, so it goes even if the child that writes in it crashes."""
    folder = await run_in_threadpool(make_scratch, config)
    try:
        yield folder
    finally:
        await run_in_threadpool(remove_scratch, folder)


async def _until_answered(store: TheStore) -> AsyncIterator[Path]:
    async with scratch_folder(store.config) as folder:
        yield folder


Scratch = Annotated[Path, Depends(_until_answered)]
"""A folder that lasts until the answer has been sent, or the caller has gone."""


def is_full(folder: Path) -> bool:
    return shutil.disk_usage(folder).free < _FULL_BELOW_BYTES


def sweep_scratch(config: Config) -> None:
    """Remove what a killed service left. Only an embedded one is sure to be alone in its folder."""
    for folder in _root(config).glob(f"{_PREFIX}*"):
        with suppress(OSError):
            if config.embedded or time.time() - folder.stat().st_mtime > _ABANDONED_AFTER_S:
                remove_scratch(folder)


def _root(config: Config) -> Path:
    # Not the system's temporary folder, which on many desktops is in memory.
    return config.data_dir.resolve() / "tmp"
