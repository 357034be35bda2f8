"""Folders on disk for uploads and exports, each of which lasts for one request."""

import shutil
import tempfile
import time
from contextlib import suppress
from pathlib import Path

from fcam_store.config import Config

_PREFIX = "fcam-scratch-"
_ABANDONED_AFTER_S = 24 * 3600


def make_scratch(config: Config) -> Path:
    root = _root(config)
    root.mkdir(parents=True, exist_ok=True)
    return Path(tempfile.mkdtemp(prefix=_PREFIX, dir=root))


def remove_scratch(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)


def sweep_scratch(config: Config) -> None:
    """Remove what a killed service left. Only an embedded one is sure to be alone in its folder."""
    for folder in _root(config).glob(f"{_PREFIX}*"):
        with suppress(OSError):
            if config.embedded or time.time() - folder.stat().st_mtime > _ABANDONED_AFTER_S:
                remove_scratch(folder)


def _root(config: Config) -> Path:
    # Not the system's temporary folder, which on many desktops is in memory.
    return config.data_dir.resolve() / "tmp"
