"""What lets many workers share the store: one renewal for all leases, and no shared row."""

import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

from sqlalchemy import event, update

from fcam_store import job_counts, leases, removal, tables, webhooks
from fcam_store.end_of_job import end_finished_batches
from fcam_store.fair_lock import FairLock
from fcam_store.jobs import get_job
from fcam_worker import chores, heartbeat
from tests.store.test_life_of_a_job import RESULT, batch, batch_status, claim, rows, single
from tests.support.processes import eventually

IDLE_SAMPLERS = SimpleNamespace(
    slots=8, compiling=False, broken=SimpleNamespace(is_set=lambda: False)
)


def updates_during(store, work):
    statements = []

    def note(connection, cursor, statement, *_):
        statements.append(statement)

    event.listen(store.engine, "before_cursor_execute", note)
    work()
    event.remove(store.engine, "before_cursor_execute", note)
    return [statement.split()[1] for statement in statements if statement.startswith("UPDATE")]


def test_one_statement_renews_every_lease_with_its_own_progress(store):
    batch(store, "cell", 8)
    claims = [claim(store) for _ in range(8)]
    removal.cancel_job(store, claims[3].job_id)
    leases.expire_all(store)
    progress = {each: ("sampling" if i else None, i / 8) for i, each in enumerate(claims)}
    lost = []

    assert updates_during(store, lambda: lost.extend(leases.renew(store, progress))) == ["jobs"]
    assert lost == [claims[3]]
    assert leases.recover_expired(store) == ([], [])
    for each in set(claims) - set(lost):
        job = get_job(store, "lab", each.job_id)
        assert (job.stage, job.progress) == progress[each]


def test_an_ending_updates_no_row_but_its_own(store):
    batch(store, "cell", 2)
    held = claim(store)
    assert updates_during(store, lambda: leases.succeed(store, held, RESULT)) == ["jobs"]


def test_a_batch_whose_last_jobs_missed_each_other_is_ended_once(store):
    batch(store, "cell", 2)
    end_finished_batches(store)
    assert batch_status(store) == "queued"
    with store.write() as db:
        db.execute(update(tables.jobs).values(status="succeeded"))
    end_finished_batches(store)
    end_finished_batches(store)
    assert (batch_status(store), rows(store, tables.webhooks)) == ("succeeded", 1)
    assert webhooks.take_due(store, 60).attempts == 1
    assert webhooks.take_due(store, 60) is None


def test_folding_the_counts_changes_no_total(store):
    with store.write() as db:
        for i in range(1200):
            job_counts.record(db, "failed" if i % 3 else "succeeded", "", [i % 2 * 2.0])
    before = job_counts.read_counts(store)
    job_counts.fold(store)
    assert job_counts.read_counts(store) == before
    assert (sum(count.total for count in before), rows(store, tables.job_counts)) == (1200, 4)


def an_hour_later(monkeypatch, *modules):
    later = SimpleNamespace(time=lambda: time.time() + 3600, monotonic=time.monotonic)
    for module in modules:
        monkeypatch.setattr(module, "time", later)


def test_a_worker_that_wakes_takes_no_job_from_itself_or_at_once_from_others(store, monkeypatch):
    own, others = single(store), single(store)
    beating = heartbeat.Heartbeat(store, IDLE_SAMPLERS)
    reconcile = chores.Reconciler(store, beating, lambda: 0)
    with beating.holding(claim(store)):
        claim(store)
        leases.expire_all(store)
        an_hour_later(monkeypatch, chores)
        reconcile()
        assert get_job(store, "lab", others).status == "running"
        reconcile()
    assert [get_job(store, "lab", job).status for job in (own, others)] == ["running", "queued"]


def test_a_job_that_was_taken_from_a_sleeping_worker_gets_its_attempt_back(store, monkeypatch):
    job_id = single(store)
    beating = heartbeat.Heartbeat(store, IDLE_SAMPLERS)
    for slept, attempts in ((False, 1), (True, 1)):
        with beating.holding(claim(store)) as held:
            leases.expire_all(store)
            leases.recover_expired(store)
            if slept:
                an_hour_later(monkeypatch, heartbeat)
            beating.beat()
            beating.beat()
        assert (held.lost, get_job(store, "lab", job_id).attempts) == (True, attempts)


def test_a_thread_that_asks_again_at_once_lets_a_waiting_one_go_first():
    lock, order = FairLock(), []

    def take(name):
        with lock:
            order.append(name)

    with ThreadPoolExecutor(1) as pool:
        with lock:
            pool.submit(take, "waiting")
            eventually(lambda: len(lock._line) == 2)
        take("again")
    assert order == ["waiting", "again"]
