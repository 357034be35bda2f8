"""The state machine, one step at a time."""

import numpy as np
import pytest
from sqlalchemy import func, select, update

from fcam.fits.codec import UnknownFormat
from fcam.fits.inputs import JobInput, pack_input, unpack_input
from fcam_engine import Groups, InputError, Settings
from fcam_engine.results import Notice, Step
from fcam_store import leases, removal, tables
from fcam_store.errors import NotFound, QueueFull
from fcam_store.jobs import get_job
from fcam_store.states import Failure
from fcam_store.submission import STAGED_BYTES, SubmissionDetails, submit_batch, submit_job

INPUT = JobInput(np.arange(60.0), 30.0, Groups.single(60), Settings())
RESULT = {column.name: b"" for column in tables.results.c[2:]} | {"format": 1}
FAILURE = Failure("engine_error", "It broke.")


def single(store, name="single"):
    return submit_job(store, SubmissionDetails("lab", name), INPUT)


def batch(store, prefix, size):
    neurons = ((f"{prefix}{i}", INPUT) for i in range(size))
    return submit_batch(
        store, SubmissionDetails("lab", webhook_url="http://127.0.0.1/"), neurons, {}
    )


def claim(store):
    return leases.claim_next(store)[0]


def next_names(store, count):
    return [get_job(store, "lab", claim(store).job_id).name for _ in range(count)]


def rows(store, table):
    with store.read() as db:
        return db.scalar(select(func.count()).select_from(table))


def batch_status(store):
    with store.read() as db:
        return db.scalar(select(tables.batches.c.status))


def test_a_single_job_passes_batches_and_batches_take_turns(store):
    batch(store, "big", 7)
    assert next_names(store, 2) == ["big0", "big1"]
    batch(store, "small", 2)
    single(store)
    assert next_names(store, 6) == ["single", "big2", "small0", "big3", "small1", "big4"]


def test_a_batchs_jobs_show_its_metadata(store):
    details = SubmissionDetails("lab", metadata={"mouse": 7})
    submit_batch(store, details, [("cell", INPUT)], {})
    assert get_job(store, "lab", claim(store).job_id).metadata == {"mouse": 7}


def test_a_lost_lease_can_change_nothing(store):
    job_id = single(store)
    stale = claim(store)
    assert leases.recover_expired(store) == ([], [])
    leases.expire_all(store)
    assert leases.recover_expired(store) == ([job_id], [])
    fresh = claim(store)

    assert leases.renew(store, {stale: ("sampling", 0.5), fresh: (None, 0)}) == {stale}
    assert not leases.succeed(store, stale, RESULT)
    assert not leases.fail(store, stale, FAILURE)
    assert not leases.abandon(store, stale)
    leases.hand_back(store, stale)
    job = get_job(store, "lab", job_id)
    assert (job.status, job.attempts, job.progress) == ("running", 2, 0)
    assert leases.succeed(store, fresh, RESULT)
    assert not leases.succeed(store, fresh, RESULT)


def test_three_silent_workers_fail_a_job(store):
    job_id = single(store)
    for expected in (([job_id], []), ([job_id], []), ([], [job_id])):
        claim(store)
        leases.expire_all(store)
        assert leases.recover_expired(store) == expected
    assert get_job(store, "lab", job_id).error_code == "worker_lost"
    assert leases.claim_next(store) is None


def test_a_result_that_arrives_after_a_cancel_is_dropped(store):
    job_id = single(store)
    held = claim(store)
    removal.cancel_job(store, job_id)
    assert not leases.succeed(store, held, RESULT)
    assert (get_job(store, "lab", job_id).status, rows(store, tables.results)) == ("canceled", 0)


@pytest.mark.parametrize(
    "first, second, status",
    [
        ("succeed", "fail", "succeeded"),
        ("fail", "fail", "failed"),
        ("fail", "cancel", "canceled"),
        ("succeed", "cancel", "succeeded"),
        ("succeed", "delete", "succeeded"),
    ],
)
def test_a_batch_ends_once_with_its_last_job(store, first, second, status):
    batch_id = batch(store, "cell", 2)
    endings = {
        "succeed": lambda: leases.succeed(store, claim(store), RESULT),
        "fail": lambda: leases.fail(store, claim(store), FAILURE),
        "cancel": lambda: removal.cancel_batch(store, batch_id),
        "delete": lambda: removal.delete_job(store, claim(store).job_id),
    }
    endings[first]()
    assert (batch_status(store), rows(store, tables.webhooks)) == ("queued", 0)
    endings[second]()
    removal.cancel_batch(store, batch_id)
    assert (batch_status(store), rows(store, tables.webhooks)) == (status, 1)


def test_a_batch_that_breaks_off_leaves_nothing(store):
    noise = np.random.default_rng(0).random(STAGED_BYTES // 6)

    def neurons():
        yield "stored", JobInput(noise, 30.0, Groups.single(noise.size), Settings())
        assert (rows(store, tables.inputs), rows(store, tables.jobs)) == (1, 0)
        raise InputError("/file", "The file is cut short.")

    with pytest.raises(InputError):
        submit_batch(store, SubmissionDetails("lab"), neurons(), {})
    assert [rows(store, table) for table in (tables.inputs, tables.jobs, tables.batches)] == [0] * 3


def test_the_queue_takes_a_batch_above_its_limit_only_when_empty(store):
    first = single(store)
    with pytest.raises(QueueFull):
        batch(store, "cell", 12)
    assert rows(store, tables.inputs) == 1
    removal.cancel_job(store, first)
    batch(store, "cell", 12)
    with pytest.raises(QueueFull):
        single(store)


def test_retention_takes_what_has_ended_and_batches_only_whole(store):
    ended = single(store)
    leases.succeed(store, claim(store), RESULT)
    batch_id = batch(store, "cell", 2)
    leases.succeed(store, claim(store), RESULT)
    assert removal.delete_expired(store, 3600) == 0
    assert removal.delete_expired(store, -1) == 1
    with pytest.raises(NotFound):
        get_job(store, "lab", ended)
    assert rows(store, tables.jobs) == 2

    removal.cancel_batch(store, batch_id)
    removal.delete_expired(store, -1)
    left = [rows(store, table) for table in (tables.jobs, tables.inputs, tables.results)]
    assert left == [0, 0, 0]


def test_only_old_inputs_without_a_job_are_swept(store):
    single(store)
    with store.write() as db:
        db.execute(tables.inputs.insert(), {"job_id": "abandoned", **pack_input(INPUT)})
        db.execute(update(tables.inputs).values(created_at=0))
        db.execute(tables.inputs.insert(), {"job_id": "arriving", **pack_input(INPUT)})
    removal.delete_orphans(store)
    with store.read() as db:
        left = set(db.scalars(select(tables.inputs.c.job_id)))
    assert len(left) == 2
    assert "abandoned" not in left


def test_an_input_comes_back_as_it_was_stored():
    job = JobInput(
        trace=np.array([1, np.nan, 3], dtype=np.float32),
        frame_rate_hz=7.5,
        groups=Groups.from_labels(["a", "=b", "a"]),
        settings=Settings(mcmc={"seed": 2**62 + 1}),
        neuropil=np.array([0.1, 0.2, 0.3]),
        start_s=12.5,
        steps=[Step("read", "It was read.")],
        warnings=[Notice("odd", "It is odd.")],
    )
    back = unpack_input(pack_input(job))
    np.testing.assert_array_equal(back.trace, job.trace, strict=True)
    np.testing.assert_array_equal(back.neuropil, job.neuropil, strict=True)
    np.testing.assert_array_equal(back.groups.codes, job.groups.codes, strict=True)
    assert back.groups.labels == job.groups.labels
    assert back.settings.model_fields_set == {"mcmc"}
    for name in ("frame_rate_hz", "settings", "start_s", "steps", "warnings"):
        assert getattr(back, name) == getattr(job, name)


def test_a_later_format_is_refused_by_name():
    with pytest.raises(UnknownFormat, match="Upgrade fcam"):
        unpack_input(pack_input(INPUT) | {"format": 99})
