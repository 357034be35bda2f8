"""Time that passes while this process is awake."""

import time

LONGEST_STEP_S = 2.0


class Stopwatch:
    """Read it several times a second. A longer gap means that the process was not running.

    No clock of the system will do: all count the time for which a scheduler suspends a process,
    and on Windows the time for which a laptop sleeps.
    """

    def __init__(self) -> None:
        self._read_at = time.monotonic()
        self._awake_s = 0.0

    def read(self) -> float:
        now = time.monotonic()
        step_s, self._read_at = now - self._read_at, now
        if step_s <= LONGEST_STEP_S:
            self._awake_s += step_s
        return self._awake_s
