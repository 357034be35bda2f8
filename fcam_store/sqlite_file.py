"""The room that SQLite's file has on its disk.

Even deleting needs room, since SQLite logs every change before it makes it. So new data is refused
before the disk is quite full. Against other programs that fill it, a reserve file is kept, and is
given up when a write fails.
"""

import errno
import os
import shutil
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from sqlalchemy import Engine
from sqlalchemy.exc import OperationalError

from fcam_store.config import MIB

RESERVE_BYTES = 16 * MIB
PAGES_A_STEP = 64
_INCREMENTAL = 2


class SqliteFile:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._path = Path(engine.url.database or "")
        self._reserve = self._path.with_name(f"{self._path.name}-reserve")
        self._restoring = threading.Lock()
        with suppress(OSError):
            if self._free_bytes() < MIB // 4:  # even opening it writes a little
                self._reserve.unlink()

    @property
    def margin_bytes(self) -> int:
        """The size of the reserve, and what new work leaves free for the results of older work."""
        return min(RESERVE_BYTES, shutil.disk_usage(self._path.parent).total // 16)

    def require_room(self, n_bytes: int, keep_free: int = 0) -> None:
        """Raise OSError unless `n_bytes` fit twice, in the log and then in the file."""
        if not self._fits(n_bytes, keep_free):
            self._empty_the_log()
            if not self._fits(n_bytes, keep_free):
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        self._restore_reserve()

    def make_room(self) -> None:
        """After a write has failed for lack of space."""
        with suppress(OSError):
            self._reserve.unlink()
        self._empty_the_log()

    def shrink_a_little(self) -> bool:
        """Return some unused pages to the disk. True if more are left."""
        if self._ask("auto_vacuum") != _INCREMENTAL or not (unused := self._ask("freelist_count")):
            return False
        with self._driver() as connection:
            connection.executescript(f"PRAGMA incremental_vacuum({PAGES_A_STEP})")
        if unused <= PAGES_A_STEP or self._free_bytes() < RESERVE_BYTES:
            self._empty_the_log()
        return unused > PAGES_A_STEP

    def can_be_made_to_shrink(self) -> bool:
        """The first release's files cannot shrink until they have been written anew."""
        has_room = self._free_bytes() > 3 * self._path.stat().st_size + RESERVE_BYTES
        return has_room and self._ask("auto_vacuum") != _INCREMENTAL

    def rewrite(self) -> None:
        with self._driver() as connection:
            connection.executescript("PRAGMA auto_vacuum = INCREMENTAL; VACUUM")
        self._empty_the_log()

    def _fits(self, n_bytes: int, keep_free: int) -> bool:
        page_bytes = self._ask("page_size")
        only_logged = max(self._ask("page_count") * page_bytes - self._path.stat().st_size, 0)
        growth = max(n_bytes - self._ask("freelist_count") * page_bytes, 0)
        reserve = 0 if self._reserve.exists() else self.margin_bytes
        return self._free_bytes() >= n_bytes + only_logged + growth + reserve + keep_free

    def _restore_reserve(self) -> None:
        with self._restoring:
            if self._reserve.exists():
                return
            try:
                with self._reserve.open("wb") as file:
                    for _ in range(self.margin_bytes // 2**16):
                        file.write(os.urandom(2**16))  # some file systems store no zeros
            except OSError:  # such as a quota, which the free space does not show
                self._reserve.unlink(missing_ok=True)
                raise

    def _empty_the_log(self) -> None:
        """Best effort. It would keep writers waiting for as long as a backup reads."""
        with suppress(OperationalError), self._driver() as connection:
            (patience_ms,) = connection.execute("PRAGMA busy_timeout").fetchone()
            connection.execute("PRAGMA busy_timeout = 250")
            try:
                connection.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchall()
            finally:
                connection.execute(f"PRAGMA busy_timeout = {patience_ms}")

    def _ask(self, pragma: str) -> int:
        with self._driver() as connection:
            return int(connection.execute(f"PRAGMA {pragma}").fetchone()[0])

    def _free_bytes(self) -> int:
        return shutil.disk_usage(self._path.parent).free

    @contextmanager
    def _driver(self) -> Iterator[sqlite3.Connection]:
        with self._engine.connect() as db:
            assert db.connection.driver_connection
            try:
                yield db.connection.driver_connection
            except sqlite3.OperationalError as error:
                raise OperationalError(None, None, error) from None
