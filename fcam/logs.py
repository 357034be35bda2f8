"""The service's log: a JSON object a line for collectors, or plain lines on a terminal."""

import json
import logging
import sys
from datetime import UTC, datetime
from urllib.parse import unquote, urlsplit

from fcam_store.config import Config

OURS = ("fcam", "fcam_io", "fcam_service", "fcam_store", "fcam_worker")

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


def configure_logging(config: Config) -> None:
    as_json = config.log_format == "json" or (
        config.log_format == "auto" and not sys.stderr.isatty()
    )
    handler = logging.StreamHandler()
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
