"""A lock that is given in the order in which it was asked for."""

import threading
from collections import deque


class FairLock:
    """With Python's own, a thread that asks again at once can keep the others out for minutes."""

    def __init__(self) -> None:
        self._guard = threading.Lock()
        self._line: deque[threading.Lock] = deque()

    def __enter__(self) -> None:
        (mine := threading.Lock()).acquire()
        with self._guard:
            self._line.append(mine)
            if len(self._line) == 1:
                return
        try:
            mine.acquire()
        except BaseException:  # Ctrl-C
            self._leave(mine)
            raise

    def __exit__(self, *_: object) -> None:
        self._leave(self._line[0])

    def _leave(self, mine: threading.Lock) -> None:
        with self._guard:
            was_first = self._line[0] is mine
            self._line.remove(mine)
            if was_first and self._line:
                self._line[0].release()
