"""Telling when a recording has been fully written."""

import hashlib
import signal
import sys
import time
from pathlib import Path

from fcam_cli.pipeline.recordings import RecordingFiles

OPEN_FILE_SETTLE_S = 60.0
"""Not for ever: some programs never close a file, and network shares report any file as open."""


def stamp_of(recording: RecordingFiles) -> str:
    """Changes whenever one of the recording's files does. Cheap."""
    return " ".join(
        f"{stat.st_size}@{stat.st_mtime_ns}" for stat in map(Path.stat, _files(recording))
    )


def is_empty(recording: RecordingFiles) -> bool:
    return any(path.stat().st_size == 0 for path in _files(recording))


def digest_of(recording: RecordingFiles) -> str:
    """Changes only with the content, and not when a file is touched or copied over itself."""
    return digest_of_files(_files(recording))


def digest_of_files(paths: list[Path]) -> str:
    digest = hashlib.sha256()
    for path in paths:
        with path.open("rb") as file:
            digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()


class Settling:
    """Times how long each recording has stayed the same, by our clock and not a file server's."""

    def __init__(self, settle_s: float) -> None:
        self._settle_s = settle_s
        self._first_seen: dict[Path, tuple[str, float]] = {}

    def has_settled(self, recording: RecordingFiles, stamp: str) -> bool:
        seen_stamp, since = self._first_seen.get(recording.path, (None, 0.0))
        if stamp != seen_stamp:
            self._first_seen[recording.path] = (stamp, time.monotonic())
            return False
        quiet_s = time.monotonic() - since
        if quiet_s < self._settle_s:
            return False
        return quiet_s >= OPEN_FILE_SETTLE_S or not any(map(_is_being_written, _files(recording)))


def _files(recording: RecordingFiles) -> list[Path]:
    return [*recording.files, *filter(None, [recording.events])]


if sys.platform == "linux":
    import fcntl

    def _is_being_written(path: Path) -> bool:
        """Linux refuses a read lease on a file that any program has open for writing."""
        with path.open("rb") as file:
            try:
                # Should a writer come while we hold the lease, the default signal would kill us.
                fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)
                fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
            except OSError as error:
                return isinstance(error, BlockingIOError)
        return False

else:

    def _is_being_written(path: Path) -> bool:
        """On Windows, a file that is being copied cannot be opened."""
        try:
            path.open("rb").close()
        except PermissionError:
            return True
        return False
