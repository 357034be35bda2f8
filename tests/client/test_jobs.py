"""The client with one trace, against a real service."""

import pickle
import subprocess
import sys
from importlib.metadata import version

import numpy as np
import pandas as pd
import pytest

import fcam
from fcam import Client, FcamError
from tests.support.traces import ENDLESS, QUICK, SPIKE_FRAMES, small_trace

LABELS = np.repeat(["blank", "movie"], 300)


@pytest.fixture(scope="module")
def job(client):
    trace = small_trace().astype(np.float32)
    trace[7] = np.nan
    options = {"groups": LABELS, "start_s": np.float64(100), "mcmc": QUICK, "name": "cell 1"}
    return client.submit(trace, np.int64(30), **options).wait()


def test_spikes_go_straight_into_pandas(job):
    spikes = pd.DataFrame(job.spikes())
    assert spikes.frame.tolist() == SPIKE_FRAMES
    assert spikes.group.tolist() == LABELS[SPIKE_FRAMES].tolist()
    assert [spike.frame for spike in job.spikes(fdr=0.01, group="blank")] == SPIKE_FRAMES[:3]


def test_rates_are_flat_rows_with_the_service_s_numbers(job, service):
    rates = pd.DataFrame(job.firing_rates(reference="blank")).set_index("group")
    movie = service.get(f"/v1/jobs/{job.id}/firing-rates", reference="blank")["groups"][1]
    assert all(map(pd.api.types.is_numeric_dtype, rates.dtypes))
    assert rates.rate_hz_upper["movie"] == movie["rate_hz"]["upper"]
    assert rates.difference_hz_lower["movie"] == movie["difference_hz"]["lower"]
    assert "difference_hz" not in pd.DataFrame(job.firing_rates())


def test_frames_are_arrays_on_the_recording_s_clock(job):
    frames = pd.DataFrame(vars(job.frames()))
    assert np.flatnonzero(frames.trace.isna()).tolist() == [7]
    assert np.flatnonzero(frames.pps > 0.5).tolist() == SPIKE_FRAMES
    assert frames.time_s[SPIKE_FRAMES].tolist() == [spike.time_s for spike in job.spikes()]
    assert frames.time_s[0] == 100


def test_the_other_results_are_typed(job):
    assert job.result().parameters.gamma.mean == pytest.approx(0.85, abs=0.03)
    assert job.result().settings.mcmc.iterations == QUICK["iterations"]
    assert job.clusters().distributional.groups == ["blank", "movie"]
    assert len(job.diagnostics().parameters["gamma"].draws) == QUICK["chains"]


def test_a_job_is_found_again_by_its_id(client, job):
    assert (client.job(job.id).name, client.job(job.id).status) == ("cell 1", "succeeded")


def test_masked_values_column_vectors_and_tables_of_epochs_are_understood(client):
    trace = np.ma.masked_array(small_trace(), np.arange(600) < 4)[:, None]
    epochs = pd.DataFrame({"start_s": [10.0], "stop_s": [20.0], "label": ["movie"]})
    job = client.submit(trace, 30, epochs=epochs, mcmc=QUICK).wait()
    assert job.result().n_missing == 4
    assert [rate.group for rate in job.firing_rates()] == ["none", "movie"]


def test_a_refusal_carries_the_service_s_message(client):
    with pytest.raises(FcamError, match="600 frames but 599 labels") as raised:
        client.submit(small_trace(), 30, groups=LABELS[1:])
    for error in (raised.value, pickle.loads(pickle.dumps(raised.value))):
        assert (error.status, list(error.fields)) == (422, ["/groups"])


def test_a_misspelt_option_is_refused(client):
    with pytest.raises(FcamError, match="/mcmc/chain"):
        client.submit(small_trace(), 30, mcmc={"chain": 1})


@pytest.mark.parametrize(
    ("trace", "message"),
    [(np.r_[small_trace(), np.inf], "Frame 600 .* infinite"), (np.ones((2, 60)), "submit_batch")],
)
def test_what_json_would_garble_is_not_sent(client, trace, message):
    with pytest.raises(ValueError, match=message):
        client.submit(trace, 30)


def test_a_wait_can_time_out_and_a_canceled_job_raises(client):
    job = client.submit(small_trace(), 30, mcmc=ENDLESS)
    try:
        with pytest.raises(TimeoutError):
            job.wait(timeout_s=0)
        with pytest.raises(FcamError, match="no result yet"):
            job.spikes()
    finally:
        job.cancel()
    with pytest.raises(FcamError) as raised:
        job.wait()
    assert raised.value.code == "canceled"
    job.delete()
    with pytest.raises(FcamError) as raised:
        job.refresh()
    assert raised.value.code == "not_found"


def test_a_terminal_gets_a_progress_bar_with_the_name_as_text(client, capsys, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    client.submit(small_trace(), 30, mcmc=QUICK, name="[red]x\x1b[2J").wait()
    shown = capsys.readouterr().err
    assert "[red]x [2J" in shown
    assert "%" in shown


def test_the_address_comes_from_the_environment_and_loopback_skips_a_proxy(
    service, job, monkeypatch
):
    monkeypatch.setenv("FCAM_URL", service.url.removeprefix("http://"))
    monkeypatch.setenv("HTTP_PROXY", f"{service.url}/no-proxy-here")
    for name in ("FCAM_API_KEY", "NO_PROXY", "no_proxy"):
        monkeypatch.delenv(name, raising=False)
    with Client(retry_s=0) as client:
        assert client.job(job.id).page_url == f"{service.url}/#/jobs/{job.id}"


def test_the_public_names_are_few_and_light():
    assert dir(fcam) == [
        *("Analysis", "Batch", "Client", "FcamError", "Fit", "Job", "Recording", "Settings"),
        *("Study", "analyse", "load", "read", "simulate", "study"),
    ]
    assert fcam.__version__ == version("fcam")
    code = "import sys; from fcam import Client; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numba", "fastapi", "sqlalchemy", "scipy", "h5py"} & set(loaded)


def test_a_job_s_action_potentials_responses_and_tuning(job):
    listed = job.action_potentials()
    assert [(each.time_s - 100) * 30 for each in listed] == pytest.approx(SPIKE_FRAMES, abs=1.5)
    assert job.frames().spike_rate_hz.sum() / 30 == pytest.approx(len(listed), rel=0.2)
    trials = [{"start_s": 100 + (frame - 3) / 30, "label": "flash"} for frame in SPIKE_FRAMES]
    (flash,) = job.responses(trials=trials, window_s=(0, 0.2)).groups
    assert flash.spike_rate_hz.mean == pytest.approx(5, rel=0.2)
    x = np.arange(600)
    assert np.shape(job.tuning((x % 100, x % 7), bins=3).spike_rate_hz) == (3, 3)
    assert job.refit(fdr=0.1).wait().result().fdr == 0.1


def test_an_option_that_the_service_ignored_is_an_error(job):
    with pytest.raises(FcamError, match="ignored: colour"):
        job._connection.get(dict, f"v1/jobs/{job.id}/spikes", colour="red")
