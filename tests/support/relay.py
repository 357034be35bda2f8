"""A go-between on loopback that passes requests to a real service, and spoils some on purpose."""

import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx

from tests.support.processes import PATIENCE_S

PASSED_ON = ("content-type", "idempotency-key", "prefer", "authorization")


class Relay(ThreadingHTTPServer):
    """Each request takes the next of `mishaps`, until there are none left.

    A mishap is "lose" (the service acts, but its answer is lost), "cut" (half the answer
    arrives), a status to answer with in the service's place, or a function that edits the answer.
    """

    def __init__(self, target):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.service = httpx.Client(base_url=target, trust_env=False, timeout=PATIENCE_S)
        self.mishaps = []
        self.requests = []


class _Handler(BaseHTTPRequestHandler):
    def relay(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.requests.append((self.command, self.path))
        mishap = self.server.mishaps.pop(0) if self.server.mishaps else None
        if isinstance(mishap, int):
            self.send_error(mishap)
            return
        headers = {name: self.headers[name] for name in PASSED_ON if name in self.headers}
        answer = self.server.service.request(self.command, self.path, content=body, headers=headers)
        content = mishap(answer.content) if callable(mishap) else answer.content
        if mishap != "lose":
            self.send_response(answer.status_code)
            self.send_header("Content-Length", str(len(content)))
            self.end_headers()
            self.wfile.write(content[: len(content) // 2] if mishap == "cut" else content)

    do_GET = do_POST = do_DELETE = relay

    def log_message(self, *_):
        pass


@contextmanager
def relay_to(target):
    with Relay(target) as relay, relay.service:
        threading.Thread(target=relay.serve_forever, args=(0.02,), daemon=True).start()
        yield relay
        relay.shutdown()
