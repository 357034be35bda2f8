"""The operator's commands. They import the service only when run, to keep `fcam --help` quick."""

import logging
import signal
import socket
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fcam_store.errors import NotFound, SetupError

if TYPE_CHECKING:
    from fcam_cli.hosting import Running
    from fcam_store.config import Config
    from fcam_store.store import Store

SWITCH_S = 0.0005
"""How long a busy thread may keep the API's event loop waiting. By default it is 5 ms."""

DataDir = Annotated[
    Path | None,
    typer.Option(help="Where the embedded service keeps its database.", show_default="fcam-data"),
]
Concurrency = Annotated[
    int | None, typer.Option(min=1, help="Jobs that run at once.", show_default="one a core")
]

keys = typer.Typer(help="Make, list and revoke API keys.", no_args_is_help=True)

log = logging.getLogger(__name__)


def serve(
    host: Annotated[
        str, typer.Option(help="Any address but loopback needs API keys.")
    ] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes a free one.")] = 8000,
    data_dir: DataDir = None,
    concurrency: Concurrency = None,
) -> None:
    """Run the whole service; with FCAM_BROKER_URL set, the API alone."""
    from fcam_cli.hosting import run_service

    sys.setswitchinterval(SWITCH_S)
    with (
        _until_signalled(),
        _configured(data_dir=data_dir, concurrency=concurrency) as config,
        run_service(config, host, port) as service,
    ):
        log.info("Serving at %s (the API is described at /docs). Ctrl-C stops it.", service.url)
        _watch(service)


def worker(
    concurrency: Concurrency = None,
    check: Annotated[
        bool, typer.Option("--check", help="Start none; fail unless one on this host is alive.")
    ] = False,
) -> None:
    """Run jobs for the service at FCAM_BROKER_URL and FCAM_DATABASE_URL."""
    from fcam_cli.hosting import run_worker

    if check:
        _check_worker()
        return
    with (
        _until_signalled(),
        _configured(concurrency=concurrency) as config,
        run_worker(config) as running,
    ):
        log.info("Worker started.")
        _watch(running)


def migrate(data_dir: DataDir = None) -> None:
    """Create the database's tables, or upgrade them to this release."""
    with _store(data_dir, migrating=True):
        typer.echo("The database is up to date.")


@keys.command("create")
def create_key(
    owner: Annotated[str, typer.Argument(help="Keys of one owner share their jobs.")],
    data_dir: DataDir = None,
) -> None:
    """Make a key and print it. Only its hash is kept, so it cannot be shown again."""
    from fcam_store.keys import create_key

    if not owner.strip() or not owner.isprintable():
        raise typer.BadParameter("Name the owner in printable characters.")
    with _store(data_dir) as store:
        typer.echo(create_key(store, owner))


@keys.command("list")
def list_keys(data_dir: DataDir = None) -> None:
    """Show each key's id, date, state and owner."""
    from fcam_store.keys import list_keys

    with _store(data_dir) as store:
        for key in list_keys(store):
            made = datetime.fromtimestamp(key.created_at)
            state = "revoked" if key.revoked_at else "active "
            typer.echo(f"{key.id}  {made:%Y-%m-%d %H:%M}  {state}  {key.owner}")


@keys.command("revoke")
def revoke_key(
    key_id: Annotated[str, typer.Argument(metavar="ID", help="A key's id, or the key itself.")],
    data_dir: DataDir = None,
) -> None:
    """Make a key useless at once. Its owner's jobs stay."""
    from fcam_store.keys import revoke_key

    with _store(data_dir) as store:
        revoke_key(store, key_id)
        typer.echo("The key is revoked.")


def _check_worker() -> None:
    from fcam_store.workers import live_workers

    with _store(None) as store:
        if socket.gethostname() not in {worker.host for worker in live_workers(store)}:
            raise SetupError("No worker on this host has reported to the database lately.")


@contextmanager
def _configured(**flags: Any) -> Iterator["Config"]:
    """The settings, with flags above the environment. A fault of set-up ends in a plain message."""
    from fcam_cli.logs import configure_logging, flush_log
    from fcam_store.config import load_config

    try:
        config = load_config(**{name: flag for name, flag in flags.items() if flag is not None})
        configure_logging(config)
        yield config
    except (SetupError, NotFound) as error:
        flush_log()
        typer.echo(f"Error: {error}", err=True)
        raise typer.Exit(1) from None


@contextmanager
def _store(data_dir: Path | None, *, migrating: bool = False) -> Iterator["Store"]:
    from fcam_cli.hosting import open_store

    with _configured(data_dir=data_dir) as config, open_store(config, migrating=migrating) as store:
        yield store


@contextmanager
def _until_signalled() -> Iterator[None]:
    """Ctrl-C and SIGTERM both unwind the block, and the exit code is 0. A second one kills."""
    names = ("SIGINT", "SIGTERM", "SIGBREAK")
    signals = [getattr(signal, name) for name in names if hasattr(signal, name)]

    def interrupt(*_: object) -> None:
        for number in signals:
            signal.signal(number, signal.SIG_DFL)
        raise KeyboardInterrupt

    for number in signals:
        signal.signal(number, interrupt)
    try:
        yield
    except KeyboardInterrupt:
        log.info("Stopped.")


def _watch(running: "Running") -> None:
    while running.thread.is_alive():
        time.sleep(0.25)  # on Windows, Ctrl-C does not interrupt a join
    raise SetupError("A part of the service has stopped. The log above has the cause.")
