"""The service's log: a JSON object a line for collectors, or plain lines on a terminal."""

import json
import logging
import queue
import sys
import threading
from contextlib import suppress
from datetime import UTC, datetime
from urllib.parse import unquote, urlsplit

from fcam_store.config import Config

OURS = ("fcam", "fcam_cli", "fcam_service", "fcam_store", "fcam_worker")
WAITING_LINES = 10_000
FLUSH_S = 1

_STANDARD = {*vars(logging.makeLogRecord({})), "message", "color_message", "data"}


class Formatter(logging.Formatter):
    """Writes a record's `extra` as fields, and blanks out the secrets that a library may quote."""

    def __init__(self, as_json: bool, secrets: list[str]) -> None:
        super().__init__()
        self._as_json = as_json
        self._secrets = sorted(secrets, key=len, reverse=True)

    def format(self, record: logging.LogRecord) -> str:
        facts = {
            name: self._blanked(value) if isinstance(value, str) else value
            for name, value in vars(record).items()
            if name not in _STANDARD and value is not None
        }
        if record.exc_info:
            facts["traceback"] = self._blanked(self.formatException(record.exc_info))
        time = datetime.fromtimestamp(record.created, UTC)
        level, message = record.levelname.lower(), self._blanked(record.getMessage())
        if self._as_json:
            stamp = time.isoformat(timespec="milliseconds")
            line = {"time": stamp, "level": level, "logger": record.name, "message": message}
            return json.dumps(line | facts, default=str)
        details = "".join(f" {name}={value}" for name, value in facts.items())
        return f"{time.astimezone():%H:%M:%S} {level:<7} {message}{details}"

    def _blanked(self, text: str) -> str:
        for secret in self._secrets:
            text = text.replace(secret, "***")
        return text


class BackgroundHandler(logging.Handler):
    """Writes on a thread of its own, and drops lines rather than make anyone wait.

    A Windows console takes no output after a click in it, and a pipe none once it is full.
    """

    def __init__(self, descriptor: int) -> None:
        super().__init__()
        self._lines: queue.Queue[str | threading.Event] = queue.Queue(WAITING_LINES)
        self._n_dropped = 0
        threading.Thread(target=self._write, args=(descriptor,), name="log", daemon=True).start()

    def emit(self, record: logging.LogRecord) -> None:
        try:
            if self._n_dropped:
                self._lines.put_nowait(self.format(_dropped(self._n_dropped)))
                self._n_dropped = 0
            self._lines.put_nowait(self.format(record))
        except queue.Full:
            self._n_dropped += 1
        except Exception:
            self.handleError(record)

    def flush(self) -> None:
        with suppress(queue.Full):
            self._lines.put(written := threading.Event(), timeout=FLUSH_S)
            written.wait(FLUSH_S)

    def _write(self, descriptor: int) -> None:
        # Unbuffered: a thread that is stuck inside sys.stderr would keep Python from exiting.
        with open(descriptor, "wb", buffering=0, closefd=False) as output:
            while True:
                if isinstance(line := self._lines.get(), threading.Event):
                    line.set()
                    continue
                left = f"{line}\n".encode(errors="backslashreplace")
                with suppress(OSError):  # a full disk, or nobody reads any more
                    while left:
                        left = left[output.write(left) or len(left) :]


def _dropped(count: int) -> logging.LogRecord:
    message = "%d lines of the log were dropped, because its output was blocked."
    return logging.LogRecord(__name__, logging.WARNING, __file__, 0, message, (count,), None)


def flush_log() -> None:
    for handler in logging.getLogger().handlers:
        handler.flush()


def configure_logging(config: Config) -> None:
    as_json = config.log_format == "json" or (
        config.log_format == "auto" and not sys.stderr.isatty()
    )
    handler = BackgroundHandler(sys.stderr.fileno())
    handler.setFormatter(Formatter(as_json, _secrets(config)))
    # Below warnings, libraries are noisy, and httpx would log the URLs of webhooks.
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.captureWarnings(True)
    for name in OURS:
        logging.getLogger(name).setLevel(config.log_level.upper())


def _secrets(config: Config) -> list[str]:
    secrets = []
    if config.webhook_secret:
        secrets.append(config.webhook_secret.get_secret_value().removeprefix("whsec_"))
    for url in (config.database_url, config.broker_url):
        if url and (password := urlsplit(url.get_secret_value()).password):
            secrets += [password, unquote(password)]
    return secrets
