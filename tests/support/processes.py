"""Starting programs, waiting for conditions, and leaving nothing behind."""

import json
import os
import socket
import subprocess
import sys
import time
from contextlib import suppress

import psutil

from tests.support.forked import ForkedFcam

PATIENCE_S = 300
"""Only a failing test waits this long, or one whose worker has to compile on a busy machine."""


def eventually(condition, what="the condition", timeout_s=PATIENCE_S):
    """Return the first true value of `condition()`."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, f"Waited {timeout_s} s in vain for {what}."
        time.sleep(0.03)
    return value


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def clean_environment(**variables):
    """This process's environment without its FCAM_ settings, which may name a real deployment."""
    kept = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith("FCAM_") or name == "FCAM_CACHE_DIR"
    }
    return kept | {name: str(value) for name, value in variables.items()}


def fcam_command(*arguments):
    return [sys.executable, "-m", "fcam", *map(str, arguments)]


def run_fcam(*arguments, cwd=None, **variables):
    """Run one `fcam` command to its end."""
    return subprocess.run(
        fcam_command(*arguments),
        env=clean_environment(**variables),
        cwd=cwd,
        capture_output=True,
        text=True,
        timeout=PATIENCE_S,
    )


def is_gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def events_in(log, message="", **fields):
    """The structured log lines whose message starts with `message` and that have `fields`."""
    lines = (line for line in log.split("\n")[:-1] if line.startswith('{"time"'))
    return [
        event
        for event in map(json.loads, lines)
        if event["message"].startswith(message) and fields.items() <= event.items()
    ]


class Program:
    """A process whose output goes to a file."""

    def __init__(self, command, log_file, env, **options):
        self.log_file = log_file
        with log_file.open("wb") as log:
            self.process = psutil.Popen(
                command, env=env, stdin=subprocess.DEVNULL, stdout=log, stderr=log, **options
            )

    @property
    def log(self):
        return self.log_file.read_text(errors="replace")

    def events(self, message="", **fields):
        return events_in(self.log, message, **fields)

    def await_event(self, message, **fields):
        def logged():
            running = self.process.poll() is None
            found = self.events(message, **fields)
            assert found or running, f"The process ended before {message!r}:\n{self.log}"
            return found

        return eventually(logged, f"{message!r} in {self.log_file}")[-1]

    def family(self):
        """The process and all its descendants."""
        try:
            return [self.process, *self.process.children(recursive=True)]
        except psutil.NoSuchProcess:
            return []

    def kill(self):
        """As `kill -9`, to this process alone."""
        self.process.kill()
        self.process.wait()

    def close(self):
        for member in self.family():
            with suppress(psutil.NoSuchProcess):
                member.kill()
        self.process.wait()


class ForkedProgram(Program):
    """The `fcam` command, started in a tenth of the time."""

    def __init__(self, arguments, log_file, env, cwd):
        self.log_file = log_file
        log_file.write_bytes(b"")
        self.process = ForkedFcam(arguments, log_file, env, cwd)
