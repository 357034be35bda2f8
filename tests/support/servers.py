"""A Redis and a PostgreSQL of the tests' own, on free loopback ports."""

import os
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

import psycopg
import redis

from tests.support.processes import Program, eventually, free_port


def postgres_folder():
    """Where PostgreSQL's server programs are, which Debian keeps off the PATH."""
    on_path = shutil.which("initdb")
    found = [Path(on_path)] if on_path else sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    return found[-1].resolve().parent if found else None


def servers_installed():
    return bool(shutil.which("redis-server") and postgres_folder())


class Redis:
    def __init__(self, folder, command, password):
        self.port = free_port()
        self.client = redis.Redis("127.0.0.1", self.port, password=password, retry=None)
        self._folder = folder
        self._command = [*command, "--bind", "127.0.0.1", "--port", str(self.port)]
        self.start()

    def start(self):
        """Start it empty, whatever it held before."""
        files = tempfile.mkdtemp(prefix="redis", dir=self._folder)
        self.program = Program(self._command, self._folder / "redis.log", os.environ, cwd=files)
        eventually(self._answers, "Redis")

    def close(self):
        self.program.close()

    def _answers(self):
        assert self.program.process.poll() is None, self.program.log
        try:
            return self.client.ping()
        except redis.ConnectionError:
            return False


class Postgres:
    def __init__(self, user, password, flags=()):
        self.port = free_port()
        self._flags = flags
        self._login = {"host": "127.0.0.1", "port": self.port, "user": user, "password": password}
        # It refuses to run as root, and another account cannot enter pytest's folders.
        self._folder = Path(tempfile.mkdtemp(prefix="fcam-postgres"))
        self._account = {"user": "nobody", "cwd": self._folder} if os.geteuid() == 0 else {}
        (self._folder / "password").write_text(password)
        if self._account:
            shutil.chown(self._folder, "nobody")
        options = ["--no-sync", "--encoding=UTF8", "--locale=C", "--auth=scram-sha-256"]
        login = [f"--username={user}", f"--pwfile={self._folder / 'password'}"]
        subprocess.run(
            [postgres_folder() / "initdb", *options, *login, self._folder / "data"],
            check=True,
            capture_output=True,
            **self._account,
        )
        self.start()

    def start(self):
        command = [postgres_folder() / "postgres", "-D", self._folder / "data"]
        command += ["-h", "127.0.0.1", "-p", str(self.port), "-k", "", *self._flags]
        self.program = Program(command, self._folder / "log", os.environ, **self._account)
        eventually(self._answers, "PostgreSQL")

    def crash(self):
        """Stop it without a checkpoint, so that the next start has to recover."""
        self.program.process.send_signal(signal.SIGQUIT)
        self.program.process.wait()

    def sql(self, statement, *parameters, database="fcam"):
        with psycopg.connect(**self._login, dbname=database, autocommit=True) as connection:
            cursor = connection.execute(statement, parameters or None)
            return cursor.fetchall() if cursor.description else None

    def close(self):
        if self.program.process.poll() is None:
            self.crash()
        shutil.rmtree(self._folder)

    def _answers(self):
        assert self.program.process.poll() is None, self.program.log
        try:
            return self.sql("SELECT 1", database="postgres")
        except psycopg.OperationalError:
            return False
