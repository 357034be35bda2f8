"""The worker's sampling processes: one for each running job, kept warm between jobs."""

import logging
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from functools import partial
from weakref import WeakKeyDictionary

from fcam.processes import Child, ChildDied, ChildPool
from fcam.processes.cores import share_of

STARTED_AHEAD = 4
"""Further processes start when they are first needed, which spares a large machine's memory."""

log = logging.getLogger(__name__)


class Samplers:
    def __init__(self, slots: int, niceness: int) -> None:
        self.slots = slots
        self.broken = threading.Event()
        """Set if the engine cannot be loaded here, so that this worker must take no jobs."""
        self._compiling: set[int] = set()
        self._sampling: set[Child] = set()
        self._loaded: WeakKeyDictionary[Child, Future[None]] = WeakKeyDictionary()
        self._lock = threading.Lock()
        self._pool = ChildPool("sampler", niceness, self._load_engine)
        self._pool.start_ahead(min(slots, STARTED_AHEAD))

    @property
    def compiling(self) -> bool:
        return bool(self._compiling)

    @contextmanager
    def borrow(self) -> Iterator[tuple[Child, Future[None]]]:
        """A process, and a future that is done when it has loaded the engine or failed to."""
        with self._pool.borrow() as child:
            loaded = self._loaded[child]
            self._share_cores(partial(self._sampling.add, child))
            try:
                yield child, loaded
            finally:
                self._share_cores(partial(self._sampling.remove, child))

    def close(self) -> None:
        self._pool.close()

    def _share_cores(self, change: Callable[[], None]) -> None:
        with self._lock:
            change()
            for child in self._sampling:
                child.advise(share_of(self.slots, len(self._sampling)))

    def _load_engine(self, child: Child) -> None:
        pid = child.pid  # the future must not keep its child from being collected

        def compiling(_: object) -> None:
            self._compiling.add(pid)
            log.warning("Compiling the sampler. This happens once, and takes a minute.")

        def done(loaded: Future[None]) -> None:
            self._compiling.discard(pid)
            if (error := loaded.exception()) and not isinstance(error, ChildDied):
                log.error("The sampler cannot be loaded.", extra={"cause": str(error.__cause__)})
                self.broken.set()

        loaded = self._loaded[child] = child.submit(_load_engine, compiling)
        loaded.add_done_callback(done)


def _load_engine() -> None:
    # Imported only in the child, so that it starts while the worker still loads its libraries.
    from fcam.fits.sampling import load_engine

    load_engine()
