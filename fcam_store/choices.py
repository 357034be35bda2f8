"""What a user chose for a job or a batch after sending it. Callers have checked the owner."""

from sqlalchemy import Connection, delete, insert, select, update

from fcam.experiment.source import Choice
from fcam.fits import codec
from fcam_store.errors import NotFound
from fcam_store.store import Store
from fcam_store.tables import batches, choices, jobs
from fcam_store.trials import Subject

_TABLES = {"job_id": jobs, "batch_id": batches}


def read_choice(store: Store, subject_id: str, kind: Choice) -> bytes | None:
    query = select(choices).where(choices.c.id == subject_id, choices.c.kind == kind)
    with store.read() as db:
        row = db.execute(query).first()
    if row is None:
        return None
    codec.check_format(row.format)
    return bytes(row.packed)


def replace_choice(
    store: Store, subject: Subject, subject_id: str, kind: Choice, packed: bytes | None
) -> None:
    """None takes the choice back."""
    table = _TABLES[subject]
    if packed:
        store.require_room({"packed": packed})
    with store.write() as db:
        # The lock puts two replacements, or one and a deletion, in an order.
        held = select(table.c.id).where(table.c.id == subject_id).with_for_update(key_share=True)
        if db.execute(held).first() is None:
            raise NotFound("It has been deleted.")
        db.execute(delete(choices).where(choices.c.id == subject_id, choices.c.kind == kind))
        if packed:
            insert_choice(db, subject, subject_id, kind, packed)


def insert_choice(
    db: Connection, subject: Subject, subject_id: str, kind: Choice, packed: bytes
) -> None:
    row = {"id": subject_id, subject: subject_id, "kind": kind, "packed": packed}
    db.execute(insert(choices), row | {"format": codec.FORMAT})


def rename(store: Store, subject: Subject, subject_id: str, name: str | None) -> None:
    table = _TABLES[subject]
    with store.write() as db:
        db.execute(update(table).where(table.c.id == subject_id).values(name=name))
