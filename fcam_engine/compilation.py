"""Where the compiled kernels are kept, and filling that place once for all processes."""

import hashlib
import os
import platform
import sys
import tempfile
from functools import cache
from importlib.metadata import version
from pathlib import Path

from filelock import FileLock
from platformdirs import user_cache_path


@cache
def cache_folder() -> Path:
    """A writable folder that belongs to this very source: Numba misses edits to a kernel's callees."""
    given = os.environ.get("FCAM_CACHE_DIR")
    folder = (Path(given) if given else user_cache_path("fcam", appauthor=False)) / _source_key()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return Path(tempfile.mkdtemp(prefix="fcam-kernels-"))
    return folder


def is_compiled() -> bool:
    """Whether `warm_up` will find the kernels ready."""
    return (cache_folder() / "compiled").exists()


@cache
def warm_up() -> None:
    """Load the kernels, compiling them first if need be. Any number of processes may call it."""
    # Processes that compile at once can corrupt Numba's cache.
    with FileLock(cache_folder() / "lock"):
        from fcam_engine.rehearsal import rehearse

        rehearse()
        (cache_folder() / "compiled").touch()


def _source_key() -> str:
    """Names all that Numba's own cache depends on, so that `is_compiled` tells the truth."""
    digest = hashlib.sha256(f"{sys.version}{platform.machine()}{version('numba')}".encode())
    for source in sorted((Path(__file__).parent / "kernels").glob("*.py")):
        digest.update(f"{source}{source.stat().st_mtime}".encode() + source.read_bytes())
    return digest.hexdigest()[:16]
