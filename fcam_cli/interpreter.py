"""Making Python's parser safe to call from several threads.

Before 3.11.8, all calls of `ast.parse` share one count of their depth. A garbage collection in the
middle of one can let another thread in, and the first then raises SystemError. Requests get there
through pydantic, which parses docstrings, and NumPy, which parses the header of each stored array.
See https://github.com/python/cpython/issues/106905. Delete this once Python 3.11 is dropped.
"""

import ast
import gc
import sys
import threading
from functools import wraps
from typing import Any

_FIRST_SAFE_VERSION = (3, 11, 8)


def guard_parser() -> None:
    """This changes the whole process, so it is for the `fcam` command and not for imports."""
    if sys.version_info >= _FIRST_SAFE_VERSION:
        return
    parse, turn = ast.parse, threading.RLock()

    @wraps(parse)
    def parse_alone(*arguments: Any, **options: Any) -> Any:
        with turn:
            # A finaliser could wait for a lock whose holder waits for this one.
            collecting = gc.isenabled()
            gc.disable()
            try:
                return parse(*arguments, **options)
            finally:
                if collecting:
                    gc.enable()

    ast.parse = parse_alone
