"""Putting the store, the API and a worker together in one process.

The heavy imports wait inside the functions, so that the samplers load their kernels meanwhile.
"""

import os
import socket
import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from filelock import FileLock, Timeout

from fcam_store.config import Config
from fcam_store.errors import SetupError
from fcam_worker.samplers import SamplerPool

if TYPE_CHECKING:
    from fcam_store.store import Store


@dataclass(frozen=True)
class Running:
    thread: threading.Thread
    """The process is of no use once this has ended."""
    url: str = ""


@contextmanager
def local_service(data_dir: Path) -> Iterator[str]:
    """The embedded service on a free loopback port, whatever deployment the environment names."""
    config = Config(
        data_dir=data_dir,
        database_url=None,
        broker_url=None,
        require_keys=False,
        retention_days=None,
    )
    with run_service(config, "127.0.0.1", 0) as service:
        yield service.url


@contextmanager
def run_service(config: Config, host: str, port: int) -> Iterator[Running]:
    """The API, and without a broker also its own worker."""
    with ExitStack() as stack:
        pool = None
        if config.embedded:
            stack.enter_context(_sole_use(config.data_dir))
            pool = stack.enter_context(_sampler_pool(config))

        from fcam_service.guard import is_loopback
        from fcam_service.server import serving

        if not is_loopback(host):
            config = config.model_copy(update={"require_keys": True})
        store = stack.enter_context(open_store(config))
        _check_keys(store)
        listener = stack.enter_context(_listen(host, port))
        worker = stack.enter_context(_working(store, pool)) if pool else None
        thread = stack.enter_context(serving(store, listener, worker))
        name = f"[{host}]" if ":" in host else host
        yield Running(thread, f"http://{name}:{listener.getsockname()[1]}")


@contextmanager
def run_worker(config: Config) -> Iterator[Running]:
    if config.embedded or config.database_url is None:
        raise SetupError(
            "A separate worker needs FCAM_BROKER_URL and FCAM_DATABASE_URL. On one machine, "
            "`fcam serve` has a worker of its own."
        )
    with (
        _sampler_pool(config) as pool,
        open_store(config) as store,
        _working(store, pool) as thread,
    ):
        yield Running(thread)


@contextmanager
def open_store(config: Config, *, migrating: bool = False) -> Iterator["Store"]:
    """A store whose schema is this release's. The embedded service upgrades its own."""
    from fcam_store.schema import prepare
    from fcam_store.store import Store

    with closing(Store(config)) as store:
        prepare(store, upgrade=migrating or config.self_contained)
        yield store


@contextmanager
def _working(store: "Store", pool: SamplerPool) -> Iterator[threading.Thread]:
    from fcam_store.leases import expire_all
    from fcam_worker.runtime import Worker

    if store.config.self_contained:
        expire_all(store)  # this process holds the folder's lock, so their holders are dead
    with Worker(store, pool).running() as thread:
        yield thread


def _sampler_pool(config: Config) -> closing[SamplerPool]:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return closing(SamplerPool(config.concurrency or cores or 1, config.niceness))


@contextmanager
def _sole_use(data_dir: Path) -> Iterator[None]:
    """The system releases the lock when its process dies, so a crash leaves nothing to clean up."""
    try:
        data_dir.mkdir(0o700, parents=True, exist_ok=True)
        held = FileLock(data_dir / "fcam.lock").acquire(timeout=1)
    except Timeout:
        raise SetupError(
            f"Another fcam is using the folder {data_dir}. Stop it, or choose another --data-dir."
        ) from None
    except OSError as error:
        raise SetupError(
            f"The folder {data_dir} cannot be written ({error.strerror}). Choose another."
        ) from None
    with held:
        yield


def _check_keys(store: "Store") -> None:
    from fcam_store.keys import list_keys

    if store.config.require_keys and all(key.revoked_at for key in list_keys(store)):
        raise SetupError(
            "A service that other machines can reach needs API keys, and this one has none. Make "
            "one with `fcam keys create OWNER`, on the same data folder or database."
        )


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        raise SetupError(
            f"Cannot listen on {host}, port {port}: {error.strerror}. Change --host or --port."
        ) from None
    # Connections inherit this. Without it a small answer waits 40 ms for the client's ACK.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
