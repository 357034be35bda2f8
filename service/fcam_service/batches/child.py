"""The reading process. It answers each line of its input with one line, until its input ends."""

import errno
import faulthandler
import os
import signal
import sys
import traceback
import warnings

from fcam_engine import InputError
from fcam_io.intake.messages import Prepared, Refused, Task
from fcam_io.intake.prepare import prepare
from fcam_io.readers.context import TooLargeError


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the service, which ends us.
    warnings.simplefilter("ignore")
    with os.fdopen(os.dup(1), "wb") as answers, open(os.devnull, "w") as nowhere:  # noqa: PTH123
        os.dup2(nowhere.fileno(), 1)  # A library that prints must not garble the answers.
        for line in sys.stdin.buffer:
            task = Task.model_validate_json(line)
            _limit_memory(task.memory_bytes)
            # This watchdog needs neither the interpreter's lock nor a living parent.
            faulthandler.dump_traceback_later(task.timeout_s, exit=True, file=nowhere)
            answer = _attempt(task)
            faulthandler.cancel_dump_traceback_later()
            answers.write(answer.model_dump_json().encode() + b"\n")
            answers.flush()


def _attempt(task: Task) -> Prepared | Refused:
    try:
        return prepare(task)
    except InputError as error:
        # Text from a damaged file may hold half a character, which JSON cannot.
        detail = error.detail.encode(errors="replace").decode()
        if isinstance(error, TooLargeError):
            return Refused(cause="too_large", pointer=error.pointer, detail=detail)
        return Refused(cause="invalid", pointer=error.pointer, detail=detail)
    except MemoryError:
        return Refused(
            cause="too_large",
            detail="The recording does not fit in memory. Send fewer neurons at a time.",
        )
    except Exception as error:
        if getattr(error, "errno", None) == errno.ENOSPC:
            return Refused(cause="no_space")
        return Refused(cause="fault", detail=traceback.format_exc())


def _limit_memory(n_bytes: int) -> None:
    """The last guard against a file that lies about its size. Only Linux enforces it."""
    if sys.platform == "linux":
        import resource

        hard = resource.getrlimit(resource.RLIMIT_DATA)[1]
        soft = n_bytes if hard == resource.RLIM_INFINITY else min(n_bytes, hard)
        resource.setrlimit(resource.RLIMIT_DATA, (soft, hard))


if __name__ == "__main__":
    main()
