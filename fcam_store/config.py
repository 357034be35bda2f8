"""The operator's settings. Each is read from the environment variable FCAM_<NAME>."""

import base64
import binascii
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import (
    Field,
    PositiveFloat,
    PositiveInt,
    SecretStr,
    ValidationError,
    field_validator,
    model_validator,
)
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from fcam.environment import MAX_GROUPS, NICENESS
from fcam_store.errors import SetupError

MIB = 2**20
GIB = 2**30
SHORTEST_SECRET_BYTES = 24


class Config(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="FCAM_", env_ignore_empty=True, frozen=True, hide_input_in_errors=True
    )

    data_dir: Path = Path("fcam-data")
    database_url: SecretStr | None = None
    broker_url: SecretStr | None = None
    require_keys: bool = False

    concurrency: PositiveInt | None = None
    niceness: Annotated[int, Field(ge=0, le=19)] = NICENESS
    lease_s: Annotated[float, Field(ge=1)] = 30
    job_deadline_s: PositiveFloat = 6 * 3600
    retention_days: PositiveFloat | None = None

    webhook_hosts: Annotated[frozenset[str], NoDecode] = frozenset()
    webhook_secret: SecretStr | None = None
    webhook_retry_s: PositiveFloat = 5

    max_queued_jobs: PositiveInt = 100_000
    max_json_bytes: PositiveInt = 256 * MIB
    max_json_depth: Annotated[int, Field(ge=4, le=100)] = 32
    max_upload_bytes: PositiveInt = 8 * GIB
    max_unpacked_bytes: PositiveInt = 8 * GIB
    max_frames: PositiveInt = 5_000_000
    max_neurons: PositiveInt = 50_000
    max_groups: PositiveInt = MAX_GROUPS
    max_iterations: PositiveInt = 1_000_000
    max_trials: PositiveInt = 100_000
    max_bins: PositiveInt = 10_000
    max_behaviour_samples: PositiveInt = 5_000_000
    max_readers: PositiveInt = 2
    read_timeout_s: PositiveFloat = 600
    max_children: PositiveInt = 6
    request_timeout_s: PositiveFloat = 3600
    request_memory_bytes: Annotated[int, Field(ge=256 * MIB)] = 8 * GIB

    log_level: Literal["debug", "info", "warning", "error"] = "info"
    log_format: Literal["auto", "json", "text"] = "auto"

    @property
    def embedded(self) -> bool:
        """Whether the queue and the worker live inside `fcam serve`."""
        return self.broker_url is None

    @property
    def self_contained(self) -> bool:
        """Whether the database, too, belongs to this one process, in its data folder."""
        return self.embedded and self.database_url is None

    @field_validator("broker_url")
    @classmethod
    def _check_broker(cls, url: SecretStr | None) -> SecretStr | None:
        if url is None or url.get_secret_value() == "memory://":
            return None
        if not _is_url(url, "redis", "rediss"):
            raise ValueError("give a URL such as redis://:PASSWORD@HOST:6379/0")
        return url

    @field_validator("database_url")
    @classmethod
    def _check_database(cls, url: SecretStr | None) -> SecretStr | None:
        if url and not _is_url(url, "postgres", "postgresql", "postgresql+psycopg", "sqlite"):
            raise ValueError("give a URL such as postgresql://USER:PASSWORD@HOST/DATABASE")
        return url

    @field_validator("log_level", "log_format", mode="before")
    @classmethod
    def _ignore_case(cls, word: object) -> object:
        return word.lower() if isinstance(word, str) else word

    @field_validator("webhook_hosts", mode="before")
    @classmethod
    def _split_hosts(cls, hosts: object) -> object:
        return hosts.lower().replace(",", " ").split() if isinstance(hosts, str) else hosts

    @model_validator(mode="after")
    def _check_webhook_secret(self) -> Self:
        secret = self.webhook_secret.get_secret_value() if self.webhook_secret else ""
        try:
            key = base64.b64decode(secret.removeprefix("whsec_"), validate=True)
        except binascii.Error:
            key = b""
        if self.webhook_hosts and len(key) < SHORTEST_SECRET_BYTES:
            raise ValueError(
                f"FCAM_WEBHOOK_HOSTS needs FCAM_WEBHOOK_SECRET, {SHORTEST_SECRET_BYTES} or more "
                "random bytes in base64, to sign the calls. `openssl rand -base64 32` makes one"
            )
        return self


def _is_url(url: SecretStr, *schemes: str) -> bool:
    try:
        parts = urlsplit(url.get_secret_value())
        return parts.scheme in schemes and parts.port != 0 and "://" in url.get_secret_value()
    except ValueError:  # its message would quote the URL
        return False


def load_config(**overrides: Any) -> Config:
    """The environment's settings, or a SetupError that names the variable but not its value."""
    try:
        return Config(**overrides)
    except ValidationError as error:
        faults = (
            "".join(f"FCAM_{name}: ".upper() for name in fault["loc"][:1])
            + fault["msg"].removeprefix("Value error, ")
            for fault in error.errors()
        )
        raise SetupError("; ".join(faults) + ".") from None
