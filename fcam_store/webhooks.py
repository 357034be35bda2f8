"""Webhook calls that are owed. A row is written with the ending and stays until it is delivered."""

import uuid
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Literal

import httpx
import pydantic_core
from sqlalchemy import Connection, delete, insert, select, update

from fcam_store.config import Config
from fcam_store.returning import update_returning
from fcam_store.states import Failure, Status
from fcam_store.store import Store
from fcam_store.tables import now, webhooks

_DEFAULT_PORTS = {"http": 80, "https": 443}


@dataclass(frozen=True)
class Call:
    id: str
    subject_id: str
    url: str
    body: str
    attempts: int
    """Including the one that is about to be made."""


def is_allowed(config: Config, url: str) -> bool:
    """Whether the operator lists the URL's host, as read by the library that makes the call."""
    try:
        parsed = httpx.URL(url)
        host = f"[{parsed.host}]" if ":" in parsed.host else parsed.host
    except (httpx.InvalidURL, ValueError):
        return False
    if parsed.scheme not in _DEFAULT_PORTS:
        return False
    port = parsed.port or _DEFAULT_PORTS[parsed.scheme]
    return not config.webhook_hosts.isdisjoint({host, f"{host}:{port}"})


def enqueue(
    db: Connection,
    url: str,
    kind: Literal["job", "batch"],
    subject_id: str,
    status: Status,
    failure: Failure | None = None,
) -> None:
    event = {
        "type": f"{kind}.{status}",
        "timestamp": datetime.now(UTC),
        "data": {"id": subject_id, "status": status, "error": failure},
    }
    body = pydantic_core.to_json(event).decode()
    call_id = f"msg_{uuid.uuid4().hex}"
    db.execute(insert(webhooks).values(id=call_id, subject_id=subject_id, url=url, body=body))


def take_due(store: Store, hold_s: float) -> Call | None:
    """The call that is most overdue. It falls due again after `hold_s`, in case the caller dies."""
    due = (
        select(webhooks.c.id)
        .where(webhooks.c.due_at <= now())
        .order_by(*webhooks.c["due_at", "id"])
    )
    with store.read() as db:
        if db.scalar(due.limit(1)) is None:
            return None
    with store.write() as db:
        first = due.limit(1).with_for_update(skip_locked=True).scalar_subquery()
        change = update(webhooks).where(webhooks.c.id == first)
        change = change.values(due_at=now() + hold_s, attempts=webhooks.c.attempts + 1)
        rows = update_returning(db, change, "id", "subject_id", "url", "body", "attempts")
    return Call(*rows[0]) if rows else None


def postpone(store: Store, call: Call, delay_s: float) -> None:
    with store.write() as db:
        db.execute(update(webhooks).where(webhooks.c.id == call.id).values(due_at=now() + delay_s))


def remove(store: Store, call: Call) -> None:
    with store.write() as db:
        db.execute(delete(webhooks).where(webhooks.c.id == call.id))
