"""Serving the application with uvicorn, on a thread, until told to stop."""

import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn

from fcam_service.app import create_app
from fcam_store.errors import SetupError
from fcam_store.store import Store

GRACE_S = 3
"""What requests in flight get at a shutdown."""


class _Server(uvicorn.Server):
    worker: threading.Thread | None = None

    async def on_tick(self, counter: int) -> bool:
        worker_ended = self.worker is not None and not self.worker.is_alive()
        return await super().on_tick(counter) or worker_ended

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self.config.app.state.watcher.close()  # type: ignore[union-attr]
        await super().shutdown(sockets)


@contextmanager
def serving(
    store: Store, listener: socket.socket, worker: threading.Thread | None
) -> Iterator[threading.Thread]:
    """Yields the server's thread. It ends with `worker`, so that no client waits for ever."""
    config = uvicorn.Config(
        create_app(store),
        log_config=None,
        access_log=False,
        server_header=False,
        ws="none",
        timeout_keep_alive=75,
        timeout_graceful_shutdown=GRACE_S,
    )
    server = _Server(config)
    server.worker = worker
    thread = threading.Thread(target=server.run, args=([listener],), name="api", daemon=True)
    thread.start()
    try:
        while not server.started:
            if not thread.is_alive():
                raise SetupError("The HTTP server did not start. The log above has the cause.")
            time.sleep(0.005)
        yield thread
    finally:
        server.should_exit = True
        thread.join(GRACE_S + 2)
