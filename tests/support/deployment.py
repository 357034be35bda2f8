"""The deployment of docker-compose.yml, as plain processes.

Commands, environment and health checks are read from that file. Only the addresses differ: each
container's host and port become a free port on loopback.
"""

import json
import os
import re
import secrets
import subprocess
import sys
from pathlib import Path

import yaml

from tests.support.processes import PATIENCE_S, Program, clean_environment, free_port
from tests.support.requirements import ROOT
from tests.support.servers import Postgres, Redis
from tests.support.service import FRUGAL, Api

COMPOSE_FILE = ROOT / "docker-compose.yml"


def compose_services(dot_env):
    """The file's services, with ${NAME:?message} and ${NAME:-default} filled in as Compose does."""

    def filled(match):
        name, kind, fallback = match.groups()
        return dot_env[name] if kind == "?" else dot_env.get(name, fallback)

    text = json.dumps(yaml.safe_load(COMPOSE_FILE.read_text())["services"])
    return json.loads(re.sub(r"\$\{(\w+):([?-])([^}]*)\}", filled, text))


class Deployment(Api):
    """Keywords are further settings, as the operator would put them in .env."""

    def __init__(self, folder, **variables):
        self.folder = folder
        names = ("POSTGRES_PASSWORD", "REDIS_PASSWORD")
        self.passwords = {name: secrets.token_hex(12) for name in names}
        self.variables = FRUGAL | variables
        self.services = compose_services(self.passwords)
        self.programs = []
        self._servers = []
        self._port = free_port()
        try:
            self._start_servers()
            self.run_once("migrate")
            self.key = self.run_once("migrate", ["fcam", "keys", "create", "lab"]).strip()
            self.start_api()
        except BaseException:
            self.close()
            raise
        super().__init__(f"http://127.0.0.1:{self._port}", self.key)

    def start_api(self):
        self.api = self._start("api")
        self.api.await_event("Serving at")

    def start_worker(self, **variables):
        worker = self._start("worker", **variables)
        worker.await_event("Worker started")
        return worker

    def run_once(self, name, command=None):
        """As `docker compose run NAME COMMAND`. Returns the output, and raises if it fails."""
        command = self._on_loopback(command or self.services[name]["command"])
        return subprocess.run(
            command,
            env=self.environment(name),
            cwd=self.folder,
            stdout=subprocess.PIPE,
            text=True,
            timeout=PATIENCE_S,
            check=True,
        ).stdout

    def is_healthy(self, name):
        """Run the container's health check."""
        ports = {"redis": self.redis.port, "postgres": self.postgres.port}
        _, program, *arguments = self.services[name]["healthcheck"]["test"]
        port = ["-p", str(ports[name])] if name in ports else []
        try:
            self.run_once(name, [program, *port, *arguments])
        except subprocess.CalledProcessError:
            return False
        return True

    def environment(self, name, **variables):
        given = self.services[name]["environment"]
        given = dict(zip(given, self._on_loopback(given.values()), strict=True))
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
        return clean_environment(PATH=path, **self.variables | variables | given)

    def close(self):
        for started in (*self.programs, *self._servers):
            started.close()

    def _start_servers(self):
        self.redis = Redis(
            self.folder, self.services["redis"]["command"], self.passwords["REDIS_PASSWORD"]
        )
        self._servers.append(self.redis)
        settings = self.services["postgres"]["environment"]
        _, *flags = self.services["postgres"]["command"]
        self.postgres = Postgres(settings["POSTGRES_USER"], settings["POSTGRES_PASSWORD"], flags)
        self._servers.append(self.postgres)
        self.postgres.sql(f"CREATE DATABASE {settings['POSTGRES_DB']}", database="postgres")

    def _start(self, name, **variables):
        program = Program(
            self._on_loopback(self.services[name]["command"]),
            self.folder / f"{name}-{len(self.programs)}.log",
            self.environment(name, **variables),
            cwd=self.folder,
        )
        self.programs.append(program)
        return program

    def _on_loopback(self, words):
        here = {
            "@postgres:5432": f"@127.0.0.1:{self.postgres.port}",
            "@redis:6379": f"@127.0.0.1:{self.redis.port}",
            "127.0.0.1:8000": f"127.0.0.1:{self._port}",
            "^0.0.0.0$": "127.0.0.1",
            "^8000$": str(self._port),
        }
        words = list(words)
        for pattern, address in here.items():
            words = [re.sub(pattern, address, word) for word in words]
        return words
