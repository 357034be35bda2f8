"""`fcam.analyse` gives what a batch gives, with no service."""

import json
import os
import pickle
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from operator import attrgetter, methodcaller
from types import SimpleNamespace

import numpy as np
import pandas as pd
import psutil
import pytest

import fcam
from fcam.schemas.exports import TableName
from tests.support.experiment import BEHAVIOUR
from tests.support.processes import clean_environment, eventually
from tests.support.traces import ENDLESS, QUICK, SPIKE_FRAMES, small_trace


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
    assert here


@pytest.mark.parametrize(
    "ask",
    [
        lambda results: results.summary(),
        lambda results: results.report(),
        lambda results: results.firing_rates(),
        lambda results: results.firing_rates(reference="left"),
        lambda results: results.action_potentials(fdr=0.01, group="left"),
        lambda results: results.spikes(group="right"),
        lambda results: results.trials(),
        lambda results: results.responses(window_s=(0, 0.5), exclude=["neuron_2"]),
        lambda results: results.tuning(BEHAVIOUR, bins=4),
        lambda results: results.ensembles(),
    ],
)
def test_each_answer_is_the_service_s(analysis, batch, ask):
    assert without_ids(ask(analysis)) == without_ids(ask(batch))


def test_the_ensembles_are_those_that_were_simulated(analysis):
    found = analysis.ensembles(kind="responses").ensembles
    assert {each.preferred: sorted(each.neurons) for each in found} == {
        "left": ["neuron_0", "neuron_3", "neuron_5"],
        "right": ["neuron_1", "neuron_4", "neuron_6"],
    }


def test_a_neuron_reads_the_same_whoever_is_asked(analysis, batch):
    job, fits = batch.jobs()[1], [each.neuron("neuron_1") for each in (analysis, batch)]
    assert {type(fit) for fit in fits} == {fcam.Fit}
    for question, cells in (
        ("action_potentials", attrgetter("time_s", "earliest_s", "probability", "group")),
        ("spikes", attrgetter("frame", "time_s", "amplitude", "group")),
    ):
        ask = methodcaller(question, fdr=0.01, group="right")
        answers = [ask(each) for each in (job, *fits)]
        answers += [[r for r in ask(each) if r.neuron == "neuron_1"] for each in (analysis, batch)]
        assert len(answers[0]) == 30
        assert len({tuple(map(cells, answer)) for answer in answers}) == 1
    compared = [row for row in analysis.firing_rates(reference="left") if row.neuron == "neuron_1"]
    for row, of_job in zip(compared, job.firing_rates(reference="left"), strict=True):
        assert isinstance(row, type(of_job)) and vars(of_job).items() <= vars(row).items()
    assert compared[-1].spike_difference_hz == pytest.approx(2, rel=0.2)
    for results in (analysis, batch):
        np.testing.assert_array_equal(results.spike_rate_hz[1], fits[0].frames.spike_rate_hz)
        with pytest.raises(KeyError, match="Did you mean 'neuron_1'"):
            results.neuron("neuron 1")
        for question in ({"group": "up"}, {"reference": "up"}):
            with pytest.raises(fcam.FcamError, match="no such group"):
                results.action_potentials(**question)


def test_a_table_s_rows_are_plain_dicts_to_json_and_pandas(analysis, tmp_path):
    rows = analysis.table("neurons")
    exported = json.loads(analysis.export(tmp_path / "t.json", table="neurons").read_text())
    assert json.loads(json.dumps(rows)) == rows == exported == pickle.loads(pickle.dumps(rows))
    assert list(pd.DataFrame(rows)) == list(exported[0])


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
    assert [row.preferred for row in stored.neurons][:3] == ["left", "right", None]
    assert [row.preferred for row in swapped.neurons][:3] == ["right", "left", None]


def test_kept_fits_are_found_again_from_a_recording_that_was_read(
    analysis, files, kept, no_fitting
):
    recording = fcam.read(files.traces, events=files.events, frame_rate_hz=30)
    settings = fcam.Settings(mcmc=QUICK, indicator="GCaMP6f")
    again = fcam.analyse(recording, keep=kept, **dict(settings))
    assert (again.id, again.firing_rates()) == (analysis.id, analysis.firing_rates())
    with pytest.raises(fcam.FcamError, match=r"fcam\.read"):
        fcam.analyse(recording, layout="frames_by_neurons")
    recording.traces[0, 5] += 1
    assert again.refit().id == analysis.id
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
    assert list(units.roi) == list(range(7))
    assert found["spike_rate_hz"].shape == (analysis.reading.n_frames, 7)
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


def test_after_a_long_pause_every_time_is_the_file_s(client, tmp_path):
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
    assert fcam.load(analysis.save(tmp_path)).neuron("a").spikes()[-1].time_s == expected
    batch = client.submit_batch(tmp_path / "t.csv", mcmc=QUICK).wait()
    assert batch.jobs()[0].frames().time_s == pytest.approx(times)
    assert batch.neuron("a").action_potentials()[-1].time_s == expected
    stored = batch.set_trials(trials).trials()
    assert [trial["start_s"] for trial in stored] == pytest.approx(list(trials.onset))


def test_hdf5_is_not_led_onto_a_full_disk(analysis, tmp_path, monkeypatch):
    monkeypatch.setattr("shutil.disk_usage", lambda _: SimpleNamespace(free=100_000))
    with pytest.raises(OSError, match="The disk lacks"):
        analysis.export(tmp_path / "results.nwb")
    assert list(tmp_path.iterdir()) == []
