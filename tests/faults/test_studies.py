"""A study on PostgreSQL, whose worker is killed."""

import pytest

import fcam
from tests.studies import lab
from tests.support.processes import PATIENCE_S


@pytest.mark.release
def test_a_study_survives_a_kill_in_each_phase(deployed, tmp_path):
    design, api = lab.write_study(tmp_path), deployed.api
    key = api.http.headers.get("Authorization", "").removeprefix("Bearer ")
    with fcam.Client(api.url, api_key=key) as client:
        deployed.restart_worker()
        sent = client.submit_study(design, preset="fast")
        for event in ("Survey ended", "Job succeeded"):
            deployed.worker.await_event(event)
            deployed.worker.process.kill()
            deployed.restart_worker(FCAM_CONCURRENCY=2)
        found = sent.wait(timeout_s=PATIENCE_S).result()
        again = client.submit_study(design, preset="fast").wait(timeout_s=PATIENCE_S)
        assert {job.state.attempts for job in client.batch(again.state.batch_ids[0]).jobs()} == {0}
        sent.delete()
        here = fcam.study(design, preset="fast", cores=1)
        assert found.table("neurons") == again.result().table("neurons") == here.table("neurons")
