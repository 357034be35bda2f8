"""The name of a fit, made from all that goes into it."""

import ast
import hashlib
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import orjson
import zstandard

import fcam_engine
from fcam.fits import codec
from fcam.fits.inputs import JobInput, pack_input
from fcam_engine import Settings

ENGINE = Path(fcam_engine.__file__).parent


def key_of(job: JobInput) -> str:
    # A default that was spelt out makes the same fit.
    given = job.settings.model_dump(exclude_defaults=True)
    described = pack_input(
        replace(job, trace=np.empty(0), neuropil=None, settings=Settings.model_validate(given))
    )
    digest = hashlib.sha256(digest_of_model(ENGINE) + bytes([codec.FORMAT]))
    for name in ("description", "labels"):  # Compressors differ between machines.
        digest.update(zstandard.decompress(described[name]))
    for values in (job.trace, job.neuropil):
        digest.update(b"" if values is None else np.asarray(values, dtype="<f8").tobytes())
    return digest.hexdigest()[:32]


def key_of_all(parts: Iterable[object]) -> str:
    return hashlib.sha256(orjson.dumps(list(parts), default=str)).hexdigest()[:32]


@cache
def digest_of_model(engine: Path) -> bytes:
    """Of the source that `fit` can reach, since two installs from git can differ in one version."""
    sources: dict[Path, bytes] = {}
    waiting = [engine / f"{fcam_engine.fit.__module__.partition('.')[2].replace('.', '/')}.py"]
    while waiting:
        path = waiting.pop()
        if path not in sources and path.is_file():
            sources[path] = path.read_bytes().replace(b"\r\n", b"\n")
            waiting += _files_imported(sources[path], engine)
    return hashlib.sha256(b"".join(sorted(sources.values()))).digest()


def _files_imported(source: bytes, engine: Path) -> Iterator[Path]:
    """Each name may be a module, a package or neither. The project has no relative imports."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            names = [f"{node.module}", *(f"{node.module}.{alias.name}" for alias in node.names)]
        else:
            continue
        for package, *inner in (name.split(".") for name in names):
            if package == fcam_engine.__name__:
                yield from (
                    engine / f"{'/'.join(inner)}.py",
                    engine.joinpath(*inner, "__init__.py"),
                )
