"""Where the compiled kernels are kept."""

import hashlib
import os
import platform
import sys
import tempfile
from functools import cache
from importlib.metadata import version
from pathlib import Path

from platformdirs import user_cache_path


@cache
def cache_folder() -> Path:
    """A writable folder for this very source: Numba misses edits to a kernel's callees."""
    given = os.environ.get("FCAM_CACHE_DIR")
    folder = (Path(given) if given else user_cache_path("fcam", appauthor=False)) / _source_key()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return Path(tempfile.mkdtemp(prefix="fcam-kernels-"))
    return folder


def marker() -> Path:
    """Code is compiled for one kind of processor, and a folder can travel to another."""
    from llvmlite.binding import get_host_cpu_name

    return cache_folder() / f"compiled-for-{get_host_cpu_name()}"


def _source_key() -> str:
    """Names all that Numba's own cache depends on, so that `is_compiled` tells the truth."""
    digest = hashlib.sha256(f"{sys.version}{platform.machine()}{version('numba')}".encode())
    for source in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(source.name.encode() + source.read_bytes())
    return digest.hexdigest()[:16]
