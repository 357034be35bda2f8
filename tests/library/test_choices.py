"""Trials, neurons, a behaviour and a name are kept with a result, here and on a service alike."""

import zipfile

import numpy as np
import pytest
from matplotlib.figure import Figure

import fcam
from tests.support.experiment import BEHAVIOUR
from tests.support.traces import QUICK, small_trace

TWO_TRIALS = [{"start_s": start, "stop_s": start + 1, "label": "odd"} for start in (3, 9)]
STAYING = [f"neuron_{n}" for n in (0, 3, 4, 5, 6)]


@pytest.fixture(params=["analysis", "batch"])
def results(request):
    shared = request.getfixturevalue(request.param)
    yield shared
    shared.reset().rename("traces.npy")


def names(rows):
    return [row.name for row in rows]


def test_choices_reach_every_answer_outlast_saving_and_can_be_undone(results, files, tmp_path):
    before, rates = (results.report(), results.trials()), results.spike_rate_hz
    results.set_selection(exclude=["neuron_1", "neuron_2"]).rename("Mouse 3")
    results.set_trials(files.swapped_events, window_s=(0, 0.9))
    results.set_behaviour(files.behaviour, bins=4)
    opened = fcam.load(results.save(tmp_path))
    for each in (results, opened):
        assert each.name == "Mouse 3"
        for answer in (each.summary(), each.responses(), each.tuning()):
            assert names(answer.neurons) == STAYING
        np.testing.assert_array_equal(each.spike_rate_hz, rates[[0, 3, 4, 5, 6]])
        assert each.responses().neurons[0].preferred == "right"
        assert [row.neuron for row in each.table("tuning")] == STAYING
        assert len(each.tuning(exclude=[]).neurons) == 7
        assert names(each.responses(neurons=["neuron_1"]).neurons) == ["neuron_1"]
    assert opened.recording.names == STAYING
    report = results.report()
    assert "set by hand: 0 to 0.9 s" in " ".join(report.findings)
    for told in ("left out 2 neurons", "Rates against speed", "Neurons were grouped"):
        assert told in report.methods
    with zipfile.ZipFile(results.export(tmp_path / "all.zip")) as archive:
        assert archive.read("methods.txt").decode().startswith(report.methods)
        assert "tuning.csv" in archive.namelist()
    for each in (results, opened):
        assert (each.reset().report(), each.trials()) == before
        with pytest.raises(fcam.FcamError, match="No behaviour is kept"):
            each.tuning()


def test_a_choice_that_is_refused_leaves_the_earlier_one(results):
    results.set_selection(neurons=["neuron_0"]).set_trials(TWO_TRIALS)
    for wrong in (
        lambda: results.set_selection(exclude=["neuron_9"]),
        lambda: results.set_selection(neurons=[]),
        lambda: results.set_trials(window_s=(500, 501)),
        lambda: results.set_behaviour(BEHAVIOUR[:10]),
    ):
        with pytest.raises(fcam.FcamError):
            wrong()
    assert (names(results.summary().neurons), results.trials()) == (["neuron_0"], TWO_TRIALS)


def test_a_refit_names_its_origin_and_takes_the_choices_along(client, service):
    traces = [small_trace(seed) for seed in range(3)]
    first = client.submit_batch(traces, 30, mcmc=QUICK, indicator="GCaMP6f", name="100%_a").wait()
    first.set_selection(exclude=["neuron_0", "neuron_1"]).set_trials(TWO_TRIALS)
    first.set_behaviour(BEHAVIOUR[:600], bins=3).jobs()[0].delete()
    path = f"/v1/batches/{first.id}"
    made = service.http.post(f"{path}/refit", json={"indicator": None, "mcmc": {"seed": 4}}).json()
    assert made["refit_of"] == first.id
    assert made["refit_changes"] == {"indicator": "none", "mcmc.seed": "4"}
    second = client.batch(made["id"]).wait()
    (job,) = second.jobs()
    assert (job.name, job.trials()) == ("neuron_2", TWO_TRIALS)
    assert job.result().settings.indicator is None
    assert len(job.tuning().spike_rate_hz) == 3
    with pytest.raises(fcam.FcamError, match="Rename the batch"):
        job.rename("other")
    second.rename("1000 a")
    found = service.http.get("/v1/batches", params={"search": "0%_A"}).json()["items"]
    assert [each["id"] for each in found] == [first.id]
    first.delete()
    assert second.refresh().state.refit_of == first.id


def test_the_figures_draw_the_answers_into_the_axes_given(results):
    trace, heat, stimuli, speed, place = Figure().subplots(5)
    assert results.plot.trace("neuron_0", span_s=(0, 20), ax=trace) is trace
    listed = [each.time_s for each in results.neuron("neuron_0").action_potentials()]
    assert list(trace.lines[2].get_xdata()) == [time for time in listed if time <= 20] != []

    results.plot.heat_map(ax=heat, exclude=["neuron_1"])
    rows = sorted(label.get_text() for label in heat.get_yticklabels())
    assert rows == STAYING  # neuron_2 does not respond

    row = results.responses().neurons[1]
    results.plot.tuning("neuron_1", ax=stimuli)
    assert list(stimuli.lines[0].get_ydata()) == [each.spike_rate_hz.mean for each in row.groups]
    assert ("Hz" in stimuli.get_ylabel()) == (row.counts == "resolved")

    results.plot.tuning("neuron_1", BEHAVIOUR, bins=4, ax=speed)
    expected = results.tuning(BEHAVIOUR, bins=4).neurons[1].spike_rate_hz
    assert list(speed.lines[0].get_ydata()) == expected
    results.plot.tuning(None, (BEHAVIOUR, BEHAVIOUR[::-1]), bins=[2, 3], ax=place)
    assert place.collections[0].get_array().shape == (3, 2)
    with pytest.raises(KeyError, match="neuron_"):
        results.plot.tuning("neuron1", ax=speed)
