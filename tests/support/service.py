"""A real `fcam serve` in a process of its own, and the calls that most tests make to it."""

import re

import httpx

from fcam_cli.hosting import open_store
from fcam_store.config import Config
from fcam_store.keys import create_key
from tests.support.processes import (
    PATIENCE_S,
    ForkedProgram,
    Program,
    clean_environment,
    eventually,
)

FRUGAL = {
    "FCAM_CONCURRENCY": 1,
    "FCAM_MAX_CHILDREN": 2,  # on a busy machine all six would start, and each takes seconds
    "FCAM_NICENESS": 0,  # or samplers would starve beside the tests of another process
}


class Api:
    """An HTTP client for one service. `http` is the plain httpx client."""

    def __init__(self, url, key=None):
        self.url = url
        headers = {"Authorization": f"Bearer {key}"} if key else {}
        self.http = httpx.Client(
            base_url=url, headers=headers, timeout=PATIENCE_S + 10, trust_env=False
        )

    def get(self, path, **params):
        answer = self.http.get(path, params=params or None)
        assert answer.status_code == 200, answer.text
        return answer.json()

    def submit(self, body, path="/v1/jobs"):
        """Post a job, or with `path` a batch, and return its path."""
        answer = self.http.post(path, json=body)
        assert answer.status_code == 202, answer.text
        return answer.headers["Location"]

    def wait(self, path):
        """The job or batch once it has ended."""
        answer = self.http.get(path, headers={"Prefer": f"wait={PATIENCE_S}"})
        assert answer.status_code == 200, answer.text
        assert answer.json()["status"] not in ("queued", "running"), answer.text
        return answer.json()

    def run(self, body, path="/v1/jobs"):
        """Post it, see it succeed, and return its path."""
        location = self.submit(body, path)
        ended = self.wait(location)
        assert ended["status"] == "succeeded", ended
        return location

    def await_sampling(self, path, attempt=1):
        def sampling():
            job = self.get(path)
            assert job["status"] in ("queued", "running"), job
            return job["attempts"] == attempt and job["progress"] > 0 and job

        return eventually(sampling, f"attempt {attempt} at {path} to be sampling")

    def metrics(self):
        lines = self.http.get("/metrics").text.splitlines()
        samples = (line.rpartition(" ") for line in lines if not line.startswith("#"))
        return {name: float(value) for name, _, value in samples}

    def await_ready(self):
        eventually(lambda: self.http.get("/readyz").status_code == 200, "/readyz")


class Service(Api):
    """`fcam serve` on a free loopback port. Keywords are environment variables.

    It is forked, unless `command` makes a command line of fcam's arguments.
    """

    def __init__(self, folder, *, key=None, command=None, **variables):
        self.folder = folder
        self.data_dir = folder / "data"
        self.variables = FRUGAL | {"FCAM_DATA_DIR": self.data_dir} | variables
        self._command = command
        self._starts = 0
        self.port = 0
        self.start()
        super().__init__(f"http://127.0.0.1:{self.port}", key)

    def start(self, **variables):
        """Start it, again on the same port and folder if it has been stopped."""
        self.variables |= variables
        self._starts += 1
        self.folder.mkdir(parents=True, exist_ok=True)
        arguments = ("serve", "--port", str(self.port))
        place = (self.folder / f"serve-{self._starts}.log", clean_environment(**self.variables))
        if self._command:
            self.program = Program(self._command(*arguments), *place, cwd=self.folder)
        else:
            self.program = ForkedProgram(arguments, *place, cwd=self.folder)
        try:
            serving = self.program.await_event("Serving at")
        except BaseException:
            self.program.close()
            raise
        self.port = int(re.search(r":(\d+) ", serving["message"])[1])

    def close(self):
        self.http.close()
        self.program.close()


def make_key(folder, owner):
    """A key for the service that runs, or will run, in `folder`."""
    (folder / "data").mkdir(parents=True, exist_ok=True)
    config = Config(data_dir=folder / "data", database_url=None, broker_url=None)
    with open_store(config) as store:
        return create_key(store, owner)
