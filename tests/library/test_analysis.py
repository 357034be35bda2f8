"""`fcam.analyse` gives what a batch gives, with no service."""

import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pandas as pd
import psutil
import pytest

import fcam
from fcam.schemas.exports import TableName
from tests.support.experiment import BEHAVIOUR, write_experiment
from tests.support.processes import clean_environment, eventually
from tests.support.traces import ENDLESS, QUICK, SPIKE_FRAMES, small_trace

SETTINGS = {"frame_rate_hz": 30, "mcmc": QUICK, "indicator": "GCaMP6f"}


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    return write_experiment(tmp_path_factory.mktemp("experiment"))


@pytest.fixture(scope="module")
def kept(tmp_path_factory):
    return tmp_path_factory.mktemp("kept")


@pytest.fixture(scope="module")
def analysis(files, kept):
    return fcam.analyse(files.traces, events=files.events, keep=kept, cores=1, **SETTINGS)


@pytest.fixture(scope="module")
def batch(service, files):
    with fcam.Client(service.url, api_key="") as client:
        yield client.submit_batch(files.traces, events=files.events, **SETTINGS).wait()


@pytest.fixture
def no_fitting(monkeypatch):
    monkeypatch.setattr("fcam.processes.ChildPool.borrow", lambda _: pytest.fail("It fitted."))


def without_ids(value):
    if hasattr(value, "__dict__"):
        value = vars(value)
    if isinstance(value, dict):
        return {
            key: without_ids(each) for key, each in value.items() if key not in ("id", "job_id")
        }
    return list(map(without_ids, value)) if isinstance(value, list) else value


@pytest.mark.parametrize("name", TableName.__args__)
def test_each_table_is_the_service_s(analysis, batch, name):
    here, there = (each.table(name, behaviour=BEHAVIOUR, bins=4) for each in (analysis, batch))
    assert without_ids(here) == without_ids(there)
    assert here or name == "ensembles"  # These three neurons have nothing in common.


@pytest.mark.parametrize(
    "ask",
    [
        lambda results: results.summary(),
        lambda results: results.report(),
        lambda results: results.firing_rates(),
        lambda results: results.responses(window_s=(0, 0.5), exclude=["neuron_2"]),
        lambda results: results.tuning(BEHAVIOUR, bins=4),
        lambda results: results.ensembles(),
    ],
)
def test_each_answer_is_the_service_s(analysis, batch, ask):
    assert without_ids(ask(analysis)) == without_ids(ask(batch))


def test_every_array_is_the_service_s(analysis, batch, tmp_path):
    here, there = (np.load(each.export(tmp_path / f"{each.id}.npz")) for each in (analysis, batch))
    assert here.files == there.files
    for name in set(here.files) - {"job_ids"}:
        np.testing.assert_array_equal(here[name], there[name], name)


def test_a_refit_is_the_service_s(analysis, batch, files):
    changes = {"mcmc": {"seed": 5}, "neurons": ["neuron_1"], "events": files.swapped_events}
    here, there = analysis.refit(**changes), batch.refit(**changes).wait()
    assert without_ids(here.firing_rates()) == without_ids(there.firing_rates())
    used = here.neuron("neuron_1").summary.settings
    assert (used.mcmc.seed, used.mcmc.iterations, used.indicator) == (5, 60, "GCaMP6f")
    assert here.reading.groups == ["none", "right", "left"]


def test_other_trials_need_no_refit(analysis, files, no_fitting):
    stored, swapped = (analysis.responses(trials=each) for each in (None, files.swapped_events))
    assert [row.preferred for row in stored.neurons] == ["left", "right", None]
    assert [row.preferred for row in swapped.neurons] == ["right", "left", None]


def test_kept_fits_are_found_again_from_a_recording_that_was_read(
    analysis, files, kept, no_fitting
):
    recording = fcam.read(files.traces, events=files.events, frame_rate_hz=30)
    again = fcam.analyse(recording, keep=kept, mcmc=QUICK, indicator="GCaMP6f")
    assert (again.id, again.firing_rates()) == (analysis.id, analysis.firing_rates())
    with pytest.raises(fcam.FcamError, match=r"fcam\.read"):
        fcam.analyse(recording, layout="frames_by_neurons")
    recording.traces[0, 5] += 1
    with pytest.raises(pytest.fail.Exception, match="It fitted"):
        fcam.analyse(recording, keep=kept, mcmc=QUICK, indicator="GCaMP6f")


def test_a_notebook_shows_the_report(analysis, batch, files):
    for results in (analysis, batch):
        plain = results._repr_html_()
        assert plain.startswith("<iframe")
        assert len(results.show(behaviour=files.behaviour)._repr_html_()) > len(plain)


def test_pynapple_s_rates_are_over_the_whole_recording(analysis):
    found = analysis.to_pynapple()
    listed = [row["neuron"] for row in analysis.action_potentials()]
    units, seconds = found["action_potentials"], analysis.reading.n_frames / 30
    assert list(units.rates) == pytest.approx([listed.count(n) / seconds for n in units.neuron])
    assert list(units.roi) == [0, 1, 2]
    assert found["spike_rate_hz"].shape == (analysis.reading.n_frames, 3)
    assert {label: len(times) for label, times in found["onsets"].items()} == {
        "left": 15,
        "right": 15,
    }


def test_a_process_that_dies_is_replaced_and_then_given_up_on():
    before, killed = set(psutil.Process().children()), set()
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(fcam.analyse, small_trace(), 30, mcmc=ENDLESS, cores=1)
        for _ in range(2):
            (child,) = eventually(lambda: set(psutil.Process().children()) - before - killed)
            killed.add(child)
            child.kill()
        with pytest.raises(fcam.FcamError, match="memory"):
            running.result()


def test_ctrl_c_in_a_script_without_a_main_guard_leaves_nothing_behind(tmp_path):
    np.save(tmp_path / "t.npy", [small_trace(seed) for seed in range(3)])
    (tmp_path / "script.py").write_text(f"import fcam\nfcam.analyse('t.npy', 30, mcmc={ENDLESS})")
    (scratch := tmp_path / "scratch").mkdir()
    environment = clean_environment(TMPDIR=scratch, SLURM_CPUS_PER_TASK=1)
    script = psutil.Popen(
        [sys.executable, "script.py"],
        cwd=tmp_path,
        env=environment,
        stderr=subprocess.PIPE,
        # A shell starts background jobs with Ctrl-C ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        (child,) = eventually(script.children)
        eventually(lambda: child.cpu_times().user > 0.3)
        assert script.children() == [child]
        os.kill(script.pid, signal.SIGINT)
        assert script.communicate(timeout=60)[1].endswith(b"KeyboardInterrupt\n")
    finally:
        script.poll() is None and script.kill()
    assert not child.is_running()
    assert list(scratch.iterdir()) == []


def test_the_matrix_of_groups_is_built_only_for_the_formats_that_hold_it(
    analysis, tmp_path, monkeypatch
):
    for module in ("experiment.summary", "exports.arrays"):
        monkeypatch.setattr(f"fcam.{module}.shares_together", lambda *_: pytest.fail("Built."))
    for ending in ("csv", "zip", "nwb"):
        analysis.export(tmp_path / f"results.{ending}")
    with pytest.raises(pytest.fail.Exception, match="Built"):
        analysis.export(tmp_path / "results.npz")
    assert sorted(path.suffix for path in tmp_path.iterdir()) == [".csv", ".nwb", ".zip"]


def test_a_measurement_given_as_labels_is_refused(no_fitting):
    with pytest.raises(fcam.FcamError, match="2400 different labels"):
        fcam.analyse(small_trace(n_frames=2400), 30, groups=np.arange(2400))


def test_after_a_long_pause_every_time_is_the_file_s(service, tmp_path):
    times = 5 + np.r_[0:600, 30_000:30_600] / 30
    pd.DataFrame({"time_s": times, "a": small_trace(0, 1200)}).to_csv(
        tmp_path / "t.csv", index=False
    )
    trials = pd.DataFrame({"onset": [6, 12, 1006, 1012], "duration": 1, "trial_type": "flash"})
    analysis = fcam.analyse(tmp_path / "t.csv", mcmc=QUICK)
    expected = pytest.approx(times[600 + SPIKE_FRAMES[-1]], abs=0.05)
    assert analysis.action_potentials()[-1]["time_s"] == expected
    assert analysis.neuron("a").action_potentials().action_potentials[-1].time_s == expected
    assert analysis.neuron("a").spikes().spikes[-1].time_s == expected
    assert analysis.responses(trials=trials).design.n_trials == 4
    with fcam.Client(service.url, api_key="") as client:
        batch = client.submit_batch(tmp_path / "t.csv", mcmc=QUICK).wait()
        assert batch.jobs()[0].frames().time_s == pytest.approx(times)
        stored = batch.set_trials(trials).trials()
    assert [trial["start_s"] for trial in stored] == pytest.approx(list(trials.onset))


def test_hdf5_is_not_led_onto_a_full_disk(analysis, tmp_path, monkeypatch):
    monkeypatch.setattr("shutil.disk_usage", lambda _: SimpleNamespace(free=100_000))
    with pytest.raises(OSError, match="The disk lacks"):
        analysis.export(tmp_path / "results.nwb")
    assert list(tmp_path.iterdir()) == []
