"""The two phases of a batch that shares a calibration, one step at a time."""

import pytest

from fcam.fits.sharing import pools_of
from fcam_engine.cell import Calibration, Estimate
from fcam_store import leases, removal, sharing, tables
from fcam_store.batches import get_batch
from fcam_store.submission import SubmissionDetails, submit_batch
from tests.store.test_life_of_a_job import INPUT, RESULT, claim, rows, single


def found(decay_s):
    decay, one = Estimate.around(decay_s, 0.1), Estimate.around(1.0, 0.1)
    sizes = {"unit_amplitude": one, "curvature": one, "decay_time_s": decay, "rise_time_s": one}
    return Calibration(counts="relative", frame_rate_hz=30.0, noise=0.1, **sizes)


SURVEYS = [found(0.3), found(0.5), found(0.9)]


@pytest.fixture
def batch_id(store):
    """Three of its four neurons have been surveyed."""
    details = SubmissionDetails("lab", webhook_url="http://127.0.0.1/")
    batch_id = submit_batch(store, details, [(name, INPUT) for name in "abcd"], {}, shared=True)
    for survey in SURVEYS:
        assert leases.end_survey(store, claim(store), survey)
    return batch_id


def lose(store, last):
    while not leases.abandon(store, last):
        last = claim(store)


@pytest.mark.parametrize(
    "end",
    [
        lambda store, last: leases.end_survey(store, last, None),
        lambda store, last: removal.cancel_job(store, last.job_id),
        lambda store, last: removal.delete_job(store, last.job_id),
        lose,
    ],
)
def test_the_fits_wait_for_the_last_survey_however_that_ends(store, batch_id, end):
    last = claim(store)
    sharing.release_surveyed(store)
    assert leases.claim_next(store) is None
    other = single(store)
    assert claim(store).job_id == other
    assert get_batch(store, "lab", batch_id).progress == pytest.approx(0.75 * sharing.SURVEY_SHARE)
    end(store, last)
    assert not leases.end_survey(store, last, found(9.0))
    assert get_batch(store, "lab", batch_id).status == "running"
    for _ in range(2):
        sharing.release_surveyed(store, batch_id)
    while claimed := leases.claim_next(store):
        assert (claimed[0].attempt, claimed[0].pools) == (1, pools_of(SURVEYS))
        assert rows(store, tables.webhooks) == 0
        assert leases.succeed(store, claimed[0], RESULT)
    assert get_batch(store, "lab", batch_id).status == "succeeded"
    assert rows(store, tables.webhooks) == 1


def test_a_fit_that_is_lost_keeps_its_pool_and_a_canceled_batch_ends(store, batch_id):
    leases.end_survey(store, claim(store), None)
    sharing.release_surveyed(store)
    lost = claim(store)
    leases.abandon(store, lost)
    assert get_batch(store, "lab", batch_id).progress == sharing.SURVEY_SHARE
    again = claim(store)
    assert (again.job_id, again.attempt, again.pools) == (lost.job_id, 2, pools_of(SURVEYS))
    removal.cancel_batch(store, batch_id)
    sharing.release_surveyed(store)
    assert leases.claim_next(store) is None
    assert get_batch(store, "lab", batch_id).status == "canceled"
