"""Serving the application with uvicorn, on a thread, until told to stop."""

import logging
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager

import uvicorn

from fcam_service.app import create_app
from fcam_store.errors import SetupError
from fcam_store.store import Store

GRACE_S = 3
"""What requests in flight get at a shutdown."""

log = logging.getLogger(__name__)


def listen(host: str, port: int) -> socket.socket:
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


class _Server(uvicorn.Server):
    def __init__(
        self, config: uvicorn.Config, listener: socket.socket, worker: threading.Thread | None
    ) -> None:
        super().__init__(config)
        self._listener = listener
        self._address = listener.getsockname()[:2]
        self._worker = worker

    async def on_tick(self, counter: int) -> bool:
        worker_ended = self._worker is not None and not self._worker.is_alive()
        return await super().on_tick(counter) or worker_ended or not await self._still_listening()

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self.config.app.state.watcher.close()  # type: ignore[union-attr]
        await super().shutdown([self._listener])

    async def _still_listening(self) -> bool:
        """On Windows, asyncio closes the listener when a client resets while it is accepted.

        See https://github.com/python/cpython/issues/93821.
        """
        if self._listener.fileno() == -1:
            log.warning("The listening socket was closed, and is opened again.")
            self.servers = []
            try:
                self._listener = listen(*self._address)
            except SetupError as error:
                log.error("%s", error)
                return False
            await self.startup([self._listener])
        return True


@contextmanager
def serving(
    store: Store, listener: socket.socket, worker: threading.Thread | None, own_key: str | None
) -> Iterator[threading.Thread]:
    """Yields the server's thread. It ends with `worker`, so that no client waits for ever."""
    app = create_app(store, own_key)
    config = uvicorn.Config(
        app,
        log_config=None,
        access_log=False,
        server_header=False,
        ws="none",
        lifespan="off",  # so that `startup` does nothing but listen, and can be called again
        timeout_keep_alive=75,
        timeout_graceful_shutdown=GRACE_S,
    )
    server = _Server(config, listener, worker)
    thread = threading.Thread(target=server.run, args=([listener],), name="api", daemon=True)
    thread.start()
    with closing(app.state.children):
        try:
            while not server.started:
                if not thread.is_alive():
                    raise SetupError("The HTTP server did not start. The log above has the cause.")
                time.sleep(0.005)
            yield thread
        finally:
            server.should_exit = True
            thread.join(GRACE_S + 2)
