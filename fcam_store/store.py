"""The connections of one process: its database and its queue."""

import errno
import threading
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any, Protocol

import pydantic_core
from sqlalchemy import URL, Connection, Engine, create_engine, event, make_url
from sqlalchemy.exc import InterfaceError, OperationalError, TimeoutError

from fcam_store.config import Config
from fcam_store.queue import Queue

DATABASE_FILE = "fcam.sqlite3"

UNAVAILABLE = (OperationalError, InterfaceError, TimeoutError)
"""The errors of a database that is down, busy or full. The same call may succeed later."""


class Publisher(Protocol):
    """What the store needs of a queue."""

    def publish(self, job_ids: Iterable[str]) -> None: ...
    def answers(self) -> bool: ...
    def close(self) -> None: ...


class Store:
    def __init__(
        self, config: Config, queue: Publisher | None = None, *, connections: int = 10
    ) -> None:
        """`connections` is the most that are opened to PostgreSQL."""
        self.config = config
        self.queue = queue or Queue(config)
        url = _database_url(config)
        self._sqlite = url.get_backend_name() == "sqlite"
        self.engine = _sqlite_engine(url) if self._sqlite else _postgresql_engine(url, connections)
        # SQLite has one writer. Threads that wait on a lock wake at once; its own wait sleeps.
        self._writer: AbstractContextManager[Any] = (
            threading.Lock() if self._sqlite else nullcontext()
        )

    def read(self) -> Connection:
        """A connection for queries, to be used in a `with` block."""
        return self.engine.connect()

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """A transaction. Keep it short: on SQLite it holds up every other writer."""
        with self._writer, self.engine.begin() as db:
            if self._sqlite:
                db.exec_driver_sql("BEGIN IMMEDIATE")
            yield db

    def close(self) -> None:
        self.queue.close()
        self.engine.dispose()


def is_out_of_space(error: BaseException) -> bool:
    cause = getattr(error, "orig", None)
    return (
        getattr(cause, "sqlite_errorname", None) in ("SQLITE_FULL", "SQLITE_IOERR_WRITE")
        or getattr(cause, "sqlstate", None) == "53100"
        or getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    )


def cause_of(error: BaseException) -> str:
    """For the log: what the driver said, without the statement."""
    cause = getattr(error, "orig", None) or error
    return f"{type(cause).__name__}: {str(cause).partition(chr(10))[0]}"


def _database_url(config: Config) -> URL:
    if config.database_url is None:
        config.data_dir.mkdir(0o700, parents=True, exist_ok=True)
        return URL.create("sqlite", database=str(config.data_dir.resolve() / DATABASE_FILE))
    url = make_url(config.database_url.get_secret_value())
    return url if url.get_backend_name() == "sqlite" else url.set(drivername="postgresql+psycopg")


def _engine(url: URL, **options: Any) -> Engine:
    return create_engine(url, hide_parameters=True, json_serializer=_json_text, **options)


def _json_text(value: object) -> str:
    return pydantic_core.to_json(value, inf_nan_mode="null").decode()


def _postgresql_engine(url: URL, connections: int) -> Engine:
    patience = {"connect_timeout": 5, "keepalives_idle": 10, "tcp_user_timeout": 30_000}
    pool = {"pool_size": connections, "max_overflow": 0, "pool_timeout": 10, "pool_pre_ping": True}
    engine = _engine(url, connect_args=patience, **pool)

    @event.listens_for(engine, "connect")
    def configure(connection: Any, _: object) -> None:
        # A process that freezes inside a transaction must not keep a job's row locked for ever.
        connection.execute("SET idle_in_transaction_session_timeout = '15s'")
        connection.commit()

    return engine


def _sqlite_engine(url: URL) -> Engine:
    engine = _engine(url, max_overflow=-1, connect_args={"timeout": 30, "isolation_level": None})

    @event.listens_for(engine, "connect")
    def configure(connection: Any, _: object) -> None:
        for pragma in (
            "page_size = 16384",  # most bytes are in large blobs
            "journal_mode = WAL",
            "synchronous = FULL",  # a job that got its 202 survives a power cut
            "foreign_keys = ON",
            "secure_delete = FAST",
            "journal_size_limit = 67108864",
        ):
            connection.execute(f"PRAGMA {pragma}")

    return engine
