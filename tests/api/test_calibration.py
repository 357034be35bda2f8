"""A calibration that travels, and the other settings that are given by a neuron's name."""

import json
import zipfile
from io import BytesIO

import numpy as np
import pytest

import fcam
from tests.recordings.uploading import finished, pointer_of, small_batch, small_traces, upload
from tests.support.service import Api, make_key
from tests.support.traces import QUICK, SPIKE_FRAMES, endless_job, small_job

NAMES = ["a", "b", "c"]


def id_of(path):
    return path.rpartition("/")[2]


def run_batch(api, **fields):
    return api.run(small_batch(**{"names": NAMES} | fields), "/v1/batches")


def results_of(api, batch):
    jobs = api.get("/v1/jobs", batch_id=id_of(batch))["items"]
    return {job["name"]: api.get(job["links"]["result"]) for job in jobs}


def settings_of(api, batch, setting):
    return {name: each["settings"].get(setting) for name, each in results_of(api, batch).items()}


def codes(answer):
    return [warning["code"] for warning in answer["warnings"]]


@pytest.fixture(scope="module")
def first(service):
    return run_batch(service)


@pytest.fixture(scope="module")
def learnt(service, first):
    """By name, each as a job gives it."""
    return {each.pop("name"): each for each in service.get(f"{first}/calibration")["neurons"]}


def test_a_job_takes_an_answer_or_an_id_and_outlives_what_that_named(service):
    earlier = service.run(small_job())
    answer = service.get(f"{earlier}/calibration")
    by_answer = service.run(small_job(1, calibration=answer))
    request = {"json": small_job(1, calibration=id_of(earlier))}
    request["headers"] = {"Idempotency-Key": earlier}
    by_id = service.http.post("/v1/jobs", **request).headers["Location"]
    service.http.delete(earlier)
    assert service.http.post("/v1/jobs", **request).headers["Location"] == by_id
    service.wait(by_id)
    assert service.get(f"{by_id}/pps") == service.get(f"{by_answer}/pps")

    def refitted(**changes):
        return service.get(f"{service.run(changes, f'{by_id}/refit')}/result")["settings"]

    assert refitted(fdr=0.01)["calibration"] == answer
    assert refitted(calibration="none").get("calibration") is None
    assert refitted(calibration=None).get("calibration") is None


def test_neurons_are_matched_by_name_and_those_left_over_are_told_of(service, first, learnt):
    expected = {"c": learnt["c"], "new": None, "a": learnt["a"]}
    later = run_batch(service, names=list(expected), calibration=id_of(first))
    assert settings_of(service, later, "calibration") == expected
    (warning,) = (w for w in service.get(later)["warnings"] if w["code"].startswith("calibration"))
    assert "lacks 'new'" in warning["message"]
    assert "has 'b'" in warning["message"]
    told = [n for n, each in results_of(service, later).items() if warning["code"] in codes(each)]
    assert told == ["new"]
    again = service.run({"fdr": 0.01}, f"{later}/refit")
    assert settings_of(service, again, "calibration") == expected


def test_an_upload_and_a_job_take_a_batchs_answer(service, first, learnt):
    answer = service.get(f"{first}/calibration")
    later = finished(service, upload(service, names=NAMES, calibration=answer))
    assert settings_of(service, later, "calibration") == learnt
    for given in (answer, answer["neurons"][1]):
        job = service.run(small_job(name="b", calibration=given))
        assert service.get(f"{job}/result")["settings"]["calibration"] == learnt["b"]
    packed = service.http.get(f"{first}/export", params={"format": "zip"}).content
    assert json.loads(zipfile.ZipFile(BytesIO(packed)).read("calibration.json")) == answer


def test_a_large_recordings_answer_is_taken_and_doubts_are_told(service, first, learnt):
    def inspected(calibration, **more):
        answer = upload(service, path="/v1/inspect", names=NAMES, calibration=calibration, **more)
        assert answer.status_code == 200, answer.text
        return codes(answer.json())

    many = [learnt["a"] | {"name": name} for name in [*NAMES, *map(str, range(2000))]]
    assert "calibration_unmatched" in inspected({"neurons": many})
    assert "calibration_unmatched" not in inspected(id_of(first), neurons=["b"])
    assert "calibration_for_all" in inspected(learnt["a"])
    assert "too_few_to_share" in inspected("shared", cell_type={"a": "interneuron"})


def test_what_cannot_be_used_is_refused_with_its_place(service, first, learnt):
    named, broken = learnt["a"] | {"name": "a"}, learnt["a"] | {"noise": -1}
    for fields, pointer in [
        ({"calibration": broken}, "/calibration/noise"),
        ({"calibration": {"neurons": [broken | {"name": "a"}]}}, "/calibration/neurons/0/noise"),
        ({"calibration": {"neurons": [named, named]}}, "/calibration/neurons"),
        ({"calibration": 5}, "/calibration"),
        ({"calibration": id_of(first), "names": ["x", "y", "z"]}, "/calibration"),
        ({"cell_type": "glia"}, "/cell_type"),
        ({"cell_type": {"a": "glia"}}, "/cell_type/a"),
        ({"cell_type": {"z": "interneuron"}}, "/cell_type"),
        ({"known_spikes_s": [1, 500]}, "/known_spikes_s/1"),
        ({"known_spikes_s": {"a": [500]}}, "/known_spikes_s"),
        ({"known_spikes_s": {"z": [1]}}, "/known_spikes_s"),
    ]:
        body = small_batch(names=NAMES) | fields
        assert pointer_of(service.http.post("/v1/batches", json=body)) == pointer, fields
    for given in ("shared", id_of(first)):
        answer = service.http.post("/v1/jobs", json=small_job(calibration=given))
        assert pointer_of(answer) == "/calibration"


def test_an_id_must_be_ones_own_and_have_a_calibration(service, first, first_release):
    def refusal(api, path):
        answer = api.http.post("/v1/jobs", json=small_job(calibration=id_of(path)))
        return answer.status_code, answer.json()["code"], answer.json()["detail"]

    running = service.submit(endless_job())
    unfinished = refusal(service, running)
    service.http.post(f"{running}/cancel")
    assert unfinished[:2] == (409, "not_finished")
    assert refusal(service, running)[:2] == (409, "job_canceled")
    other = Api(service.url, make_key(service.folder, "another lab"))
    assert refusal(other, first) == refusal(service, "unknown")
    assert refusal(other, first)[:2] == (404, "not_found")
    for old in (first_release.job, first_release.batch):
        assert refusal(first_release, old)[:2] == (409, "needs_refit")
        assert first_release.http.get(f"{old}/calibration").json()["code"] == "needs_refit"


def test_known_spikes_are_on_the_users_clock_and_a_refit_keeps_each_neurons(service):
    stamps = 100 + np.arange(600) / 30 + 500 * (np.arange(600) >= 300)
    known = sorted([*(stamps[SPIKE_FRAMES] - 0.01).tolist(), 300.0])  # one lies in the pause
    by_name = {"known_spikes_s": {"b": known}, "cell_type": {"c": "interneuron"}}
    batch = run_batch(service, timestamps=stamps.tolist(), **by_name)
    assert len(service.get(batch)["sessions"]) == 2
    for path in (batch, service.run({"fdr": 0.01}, f"{batch}/refit")):
        found = service.get(f"{path}/calibration")["neurons"]
        assert [each["source"] for each in found] == ["trace", "known_spikes", "trace"]
        assert [each["cell_type"] for each in found] == ["principal", "principal", "interneuron"]
        result = results_of(service, path)["b"]
        assert result["settings"]["known_spikes_s"] == known
        assert result["n_action_potentials"]["mean"] == pytest.approx(len(SPIKE_FRAMES), abs=0.5)


def test_counts_stand_beside_every_rate(service):
    job = service.run(small_job())
    parts = ("result", "firing-rates", "pps", "action-potentials")
    assert {service.get(f"{job}/{part}")["counts"] for part in parts} in (
        {"resolved"},
        {"relative"},
    )


def test_a_ratio_is_given_wherever_rates_are_compared(service):
    batch = run_batch(service, groups=["early"] * 300 + ["late"] * 300)
    with fcam.Client(service.url, api_key="") as client:
        there = client.batch(id_of(batch))
        job = there.jobs()[0]
        rates = service.get(f"/v1/jobs/{job.id}/firing-rates", reference="early")["groups"]
        ratio = rates[1]["spike_rate_ratio"]
        assert ratio["lower"] < 2 < ratio["upper"]
        table = there.table("rates", reference="early")
        for rows in (
            job.firing_rates(reference="early"),
            there.firing_rates(reference="early"),
            table,
        ):
            assert (rows[1].spike_rate_ratio, rows[1].spike_rate_ratio_upper) == (
                ratio["mean"],
                ratio["upper"],
            )
        assert list(table[0])[-4:-2] == ["roi", "spike_rate_ratio"]


def test_the_library_shares_as_the_service_does_and_takes_what_python_has(service, first, tmp_path):
    traces, options = small_traces(4), {"names": [*NAMES, "d"], "mcmc": QUICK}
    options |= {"calibration": "shared", "cell_type": {"d": "interneuron"}}
    run = {"cores": 1, "keep": tmp_path}
    here = fcam.analyse(traces, 30, **options, **run)
    with fcam.Client(service.url, api_key="") as client:
        there = client.submit_batch(traces, 30, **options).wait()
        assert there.calibration() == here.calibration()
        np.testing.assert_array_equal(there.spike_rate_hz, here.spike_rate_hz)
        pools = [here.neuron(name).summary.settings.calibration for name in "abd"]
        assert (pools[0].source, pools[1], pools[2]) == ("population", pools[0], None)
        assert there.refit().wait().calibration() == here.calibration()
        job = there.jobs()[0]
        assert job.refit().wait().calibration() == job.calibration()
        loaded = fcam.load(there.save(tmp_path / "saved"), **run)
        assert loaded.refit().calibration() == here.calibration()

        alone = here.refit(calibration="none")
        assert alone.id != here.id
        assert alone.neuron("a").summary.settings.calibration is None
        (tmp_path / "calibration.json").write_text(here.calibration().model_dump_json())
        for given in (here, there, job, here.neuron("a"), {"a": job}, tmp_path, str(tmp_path)):
            recording = fcam.read(traces[:1], frame_rate_hz=30, names=["a"], calibration=given)
            fitted = fcam.analyse(recording, mcmc=QUICK, **run).neuron("a")
            assert fitted.summary.settings.calibration == job.calibration()
    for given in (id_of(first), tmp_path / "saved", "missing.json"):
        with pytest.raises(fcam.FcamError) as raised:
            here.refit(calibration=given)
        assert list(raised.value.fields) == ["/calibration"]
