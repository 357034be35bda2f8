"""The tables. Times are seconds since 1970 by the database's clock, which all machines share."""

from typing import Any

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    Dialect,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    TypeDecorator,
    UniqueConstraint,
)
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.functions import FunctionElement


class now(FunctionElement[float]):
    """The database's time, so that a worker whose clock is wrong cannot misjudge a lease."""

    type = Double()
    inherit_cache = True


@compiles(now, "postgresql")
def _postgresql_now(*_: Any, **__: Any) -> str:
    return "CAST(EXTRACT(EPOCH FROM statement_timestamp()) AS DOUBLE PRECISION)"


@compiles(now, "sqlite")
def _sqlite_now(*_: Any, **__: Any) -> str:
    return "((julianday('now') - 2440587.5) * 86400.0)"


class UserText(TypeDecorator[str]):
    """Text from outside. PostgreSQL refuses the NUL character, which becomes U+FFFD."""

    impl = Text
    cache_ok = True

    def process_bind_param(self, value: str | None, dialect: Dialect) -> str | None:
        return value and value.replace("\0", "\ufffd")


Serial = BigInteger().with_variant(Integer, "sqlite")

metadata = MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
        "uq": "uq_%(table_name)s_%(column_0_N_name)s",
        "ix": "ix_%(table_name)s_%(column_0_N_name)s",
    }
)


def _submitted() -> list[Any]:
    """What jobs, batches and studies have in common."""
    return [
        Column("seq", Serial, primary_key=True),
        Column("id", UserText, nullable=False, unique=True),
        Column("owner", UserText, nullable=False),
        Column("name", UserText),
        Column("metadata", JSON, nullable=False),
        Column("status", Text, nullable=False),
        Column("idempotency_key", UserText),
        Column("fingerprint", Text),
        Column("webhook_url", UserText),
        Column("created_at", Double, nullable=False, default=now()),
        Column("finished_at", Double, index=True),
        UniqueConstraint("owner", "idempotency_key"),
        Index(None, "owner", "seq"),
    ]


def _refitted() -> list[Any]:
    """No foreign key: a refit outlasts what it came from."""
    return [Column("refit_of", Text), Column("refit_changes", JSON(none_as_null=True))]


# A batch's stored status is `queued` until it ends; whether it is running shows in its jobs.
batches = Table(
    "batches",
    metadata,
    *_submitted(),
    Column("n_jobs", Integer, nullable=False),
    Column("intake", JSON, nullable=False),
    Column("pools", JSON(none_as_null=True)),  # see `sharing`
    Column("study_id", Text, index=True),  # No foreign key: a study is written after its batches.
    *_refitted(),
)

jobs = Table(
    "jobs",
    metadata,
    *_submitted(),
    Column("batch_id", UserText, ForeignKey("batches.id")),
    Column("position", Integer),
    Column("turn", BigInteger, nullable=False),
    Column("attempts", Integer, nullable=False, default=0),
    Column("lease", Text),
    Column("lease_expires_at", Double),
    Column("stage", Text),
    Column("progress", Double, nullable=False, default=0),
    Column("error_code", Text),
    Column("error_message", UserText),
    Column("started_at", Double),
    Column("phase", Text),  # see `sharing`
    Column("survey", Text),
    *_refitted(),
    Index(None, "status", "turn", "seq"),
    Index(None, "batch_id", "status"),
)

# No foreign key: a batch's inputs are written before its jobs, in transactions of their own.
inputs = Table(
    "inputs",
    metadata,
    Column("job_id", UserText, primary_key=True),
    Column("created_at", Double, nullable=False, default=now(), index=True),
    Column("format", Integer, nullable=False),
    Column("description", LargeBinary, nullable=False),
    Column("labels", LargeBinary, nullable=False),
    Column("traces", LargeBinary, nullable=False),
)

# Small parts come first, because SQLite walks a row from its start.
results = Table(
    "results",
    metadata,
    Column("job_id", UserText, ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True),
    Column("format", Integer, nullable=False),
    Column("summary", LargeBinary, nullable=False),
    Column("rates", LargeBinary, nullable=False),
    Column("partition", LargeBinary, nullable=False),
    Column("candidates", LargeBinary, nullable=False),
    Column("groups", LargeBinary, nullable=False),
    Column("clusters", LargeBinary, nullable=False),
    Column("diagnostics", LargeBinary, nullable=False),
    Column("rate_draws", LargeBinary, nullable=False),
    Column("frames", LargeBinary, nullable=False),
)


def _of_a_subject() -> list[Any]:
    """`id` is that of the job or the batch, repeated in the column that deletes the row with it."""
    return [
        Column("id", UserText, primary_key=True),
        Column("job_id", UserText, ForeignKey("jobs.id", ondelete="CASCADE"), index=True),
        Column("batch_id", UserText, ForeignKey("batches.id", ondelete="CASCADE"), index=True),
    ]


trials = Table(
    "trials",
    metadata,
    *_of_a_subject(),
    Column("format", Integer, nullable=False),
    Column("schedule", LargeBinary, nullable=False),
)

choices = Table(
    "choices",
    metadata,
    *_of_a_subject(),
    Column("kind", Text, primary_key=True),
    Column("format", Integer, nullable=False),
    Column("packed", LargeBinary, nullable=False),
)

studies = Table("studies", metadata, *_submitted(), Column("plan", LargeBinary, nullable=False))

# A recording of a study. What was measured outlasts its batch, so that has no foreign key.
study_parts = Table(
    "study_parts",
    metadata,
    Column("batch_id", Text, primary_key=True),
    Column(
        "study_id", Text, ForeignKey("studies.id", ondelete="CASCADE"), nullable=False, index=True
    ),
    Column("position", Integer, nullable=False),
    Column("key", Text, nullable=False, index=True),
    Column("taken_until", Double, nullable=False, default=0),
    Column("deaths", Integer, nullable=False, default=0),
    Column("measured", LargeBinary),
)

webhooks = Table(
    "webhooks",
    metadata,
    Column("id", Text, primary_key=True),
    Column("subject_id", Text, nullable=False),
    Column("url", UserText, nullable=False),
    Column("body", Text, nullable=False),
    Column("attempts", Integer, nullable=False, default=0),
    Column("due_at", Double, nullable=False, default=now(), index=True),
)

api_keys = Table(
    "api_keys",
    metadata,
    Column("id", UserText, primary_key=True),
    Column("owner", UserText, nullable=False),
    Column("digest", Text, nullable=False, unique=True),
    Column("created_at", Double, nullable=False, default=now()),
    Column("revoked_at", Double),
)

workers = Table(
    "workers",
    metadata,
    Column("id", Text, primary_key=True),
    Column("host", Text, nullable=False),
    Column("slots", Integer, nullable=False),
    Column("compiling", Boolean, nullable=False),
    Column("expires_at", Double, nullable=False),
)

# For /metrics: each ending adds a row, and workers fold them together now and then. They outlive
# deleted jobs, so no counter ever falls.
job_counts = Table(
    "job_counts",
    metadata,
    Column("seq", Serial, primary_key=True),
    Column("event", Text, nullable=False),
    Column("reason", Text, nullable=False),
    Column("bucket", Integer, nullable=False),
    Column("total", BigInteger, nullable=False),
    Column("seconds", Double, nullable=False),
)

# Room that is given up when PostgreSQL's disk is full, since its VACUUM needs a little to begin.
# Numbers only: a table that can hold long values has an index, and emptying that needs room too.
reserve = Table("reserve", metadata, Column("filler", BigInteger, nullable=False))
