"""`fcam` in a process that is forked with its imports done, since they take seconds at each start.

Where a test is about the interpreter's own start or end, use `fcam_command`.
"""

import multiprocessing
import os
import sys

import psutil

_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(
    ["fcam_cli.main", "fcam_cli.hosting", "fcam_service.server", "fcam_worker.runtime", "alembic"]
)


class ForkedFcam(psutil.Process):
    """Stands in for `psutil.Popen`. Its output is appended to `log_file`."""

    def __init__(self, arguments, log_file, env, cwd):
        self._fork = _FORKS.Process(target=_run, args=(arguments, log_file, env, cwd), daemon=True)
        self._fork.start()
        # It may have ended already, which psutil's own Popen allows for in the same way.
        self._init(self._fork.pid, _ignore_nsp=True)

    def poll(self):
        return self._fork.exitcode

    def wait(self, timeout=None):
        self._fork.join(timeout)
        assert self.poll() is not None, f"fcam still runs after {timeout} s."
        return self.poll()


def _run(arguments, log_file, env, cwd):
    from fcam_cli.main import main

    with log_file.open("ab") as log:
        for stream in (1, 2):
            os.dup2(log.fileno(), stream)
    os.environ.clear()
    os.environ.update(env)
    os.chdir(cwd)
    sys.argv = ["fcam", *map(str, arguments)]
    main()
