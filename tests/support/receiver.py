"""A webhook receiver on loopback."""

import base64
import threading
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from standardwebhooks import Webhook

SECRET = "whsec_" + base64.b64encode(b"a secret that only the tests use").decode()


@dataclass
class Call:
    path: str
    headers: dict
    body: bytes
    event: dict


class Receiver:
    """Records every POST whose signature the reference library accepts.

    `answers[path]` lists the (status, headers) to give before the first 204.
    """

    def __init__(self):
        self.calls = calls = []
        self.answers = answers = {}

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                body = self.rfile.read(int(self.headers["content-length"]))
                event = Webhook(SECRET).verify(body, dict(self.headers))
                planned = answers.get(self.path)
                status, headers = planned.pop(0) if planned else (204, {})
                calls.append(Call(self.path, dict(self.headers), body, event))
                self.send_response(status)
                for name, value in headers.items():
                    self.send_header(name, value)
                self.end_headers()

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.host = f"127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=(0.05,), daemon=True).start()

    @property
    def settings(self):
        """The environment of a service that may call this receiver."""
        return {"FCAM_WEBHOOK_HOSTS": self.host, "FCAM_WEBHOOK_SECRET": SECRET}

    def url(self, path="/hook"):
        return f"http://{self.host}{path}"

    def received(self, path="/hook"):
        return [call for call in self.calls if call.path == path]

    def close(self):
        self._server.shutdown()
        self._server.server_close()
