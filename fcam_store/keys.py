"""API keys. A key is 256 random bits, so a plain hash keeps it as safe as a slow one would."""

import hashlib
import secrets
from dataclasses import dataclass

from sqlalchemy import insert, select, update

from fcam_store.errors import NotFound
from fcam_store.store import Store
from fcam_store.tables import api_keys, now

LOCAL_OWNER = "local"
"""Owns what is submitted without a key."""

_IN_FORCE = api_keys.c.revoked_at.is_(None)


@dataclass(frozen=True)
class KeyRecord:
    id: str
    owner: str
    created_at: float
    revoked_at: float | None


def create_key(store: Store, owner: str) -> str:
    """Make a key, `fcam_<id>_<secret>`. This is the only time that it can be read."""
    key_id = secrets.token_hex(4)
    key = f"fcam_{key_id}_{secrets.token_hex(32)}"
    with store.write() as db:
        db.execute(insert(api_keys).values(id=key_id, owner=owner, digest=_digest(key)))
    return key


def revoke_key(store: Store, key_or_id: str) -> None:
    key_id = key_or_id.removeprefix("fcam_").partition("_")[0]
    revoke = update(api_keys).where(api_keys.c.id == key_id, _IN_FORCE).values(revoked_at=now())
    with store.write() as db:
        if not db.execute(revoke).rowcount:
            raise NotFound("No key in force has this id. `fcam keys list` shows the ids.")


def list_keys(store: Store) -> list[KeyRecord]:
    query = select(*api_keys.c["id", "owner", "created_at", "revoked_at"])
    with store.read() as db:
        return [KeyRecord(*row) for row in db.execute(query.order_by(api_keys.c.created_at))]


def owner_of(store: Store, key: str) -> str | None:
    query = select(api_keys.c.owner).where(api_keys.c.digest == _digest(key), _IN_FORCE)
    with store.read() as db:
        owner: str | None = db.scalar(query)
    return owner


def _digest(key: str) -> str:
    return hashlib.sha256(key.encode()).hexdigest()
