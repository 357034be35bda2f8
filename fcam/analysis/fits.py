"""Finished fits as files, each named by all that went into it.

A run that was killed, another part of an array job and a later notebook all find a neuron's fit
by working out its name. Files appear by a rename and never change, so no lock is needed, which a
cluster's file system might not honour.
"""

import hashlib
import io
import os
import shutil
import zipfile
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import orjson
import zstandard

import fcam_engine
from fcam.files import partial_name, rename
from fcam.fits import codec
from fcam.fits.codec import Row
from fcam.fits.inputs import JobInput, pack_input
from fcam.schemas.states import Failure


def key_of(job: JobInput) -> str:
    described = pack_input(replace(job, trace=np.empty(0), neuropil=None))
    digest = hashlib.sha256(_engine() + bytes([codec.FORMAT]))
    for name in ("description", "labels"):  # Compressors differ between machines.
        digest.update(zstandard.decompress(described[name]))
    for values in (job.trace, job.neuropil):
        digest.update(b"" if values is None else np.asarray(values, dtype="<f8").tobytes())
    return digest.hexdigest()[:32]


def key_of_all(parts: Iterable[object]) -> str:
    return hashlib.sha256(orjson.dumps(list(parts), default=str)).hexdigest()[:32]


@cache
def _engine() -> bytes:
    """Of its source, since two installs from git can differ under one version."""
    root, digest = Path(fcam_engine.__file__).parent, hashlib.sha256()
    for path in sorted(root.rglob("*.py"), key=Path.as_posix):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.digest()


class Fits:
    def __init__(self, folder: Path) -> None:
        self.folder = folder.absolute()

    def has(self, key: str) -> bool:
        """A file that a power cut left short does not count."""
        return zipfile.is_zipfile(self._result(key))

    def read(self, key: str, columns: Iterable[str]) -> Row:
        with zipfile.ZipFile(self._result(key)) as archive:
            row: dict[str, Any] = {column: archive.read(column) for column in columns}
            return row | {"format": int(archive.read("format"))}

    def failure(self, key: str) -> Failure | None:
        with suppress(OSError, ValueError, TypeError):
            return Failure(**orjson.loads(self._failure(key).read_bytes()))
        return None

    def add(self, key: str, result: Row) -> None:
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w") as archive:
            for column, value in result.items():
                archive.writestr(column, str(value) if column == "format" else value)
        self._write(self._result(key), packed.getvalue())

    def add_failure(self, key: str, failure: Failure) -> None:
        self._write(self._failure(key), orjson.dumps(asdict(failure)))

    def forget_failure(self, key: str) -> None:
        self._failure(key).unlink(missing_ok=True)

    def remove(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)

    def _write(self, path: Path, content: bytes) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        partial = partial_name(path)
        try:
            with partial.open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            rename(partial, path)
        finally:
            partial.unlink(missing_ok=True)

    def _result(self, key: str) -> Path:
        return self.folder / f"{key}.fit"

    def _failure(self, key: str) -> Path:
        return self.folder / f"{key}.failed"
