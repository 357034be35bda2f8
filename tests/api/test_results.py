"""The result routes, against the engine's own answer to the same input."""

import numpy as np
import pytest
from pydantic_core import to_jsonable_python as plain

from fcam_engine import Settings, fit
from tests.support.traces import SPIKE_FRAMES, small_job, small_trace

MCMC = {"iterations": 200, "chains": 2, "seed": 3}
GROUPS = ["blank"] * 300 + [45] * 150 + ["45"] * 150
TRACE = small_trace()
TRACE[[0, 100, 599]] = np.nan


@pytest.fixture(scope="module")
def path(service):
    trace = [None if np.isnan(value) else value for value in TRACE]
    return service.run(small_job(trace=trace, groups=GROUPS, mcmc=MCMC, start_s=10))


@pytest.fixture(scope="module")
def expected():
    return fit(TRACE, 30.0, GROUPS, settings=Settings(mcmc=MCMC), start_s=10.0)


def test_the_summaries_are_the_engines(service, path, expected):
    summary = service.get(f"{path}/result")
    assert summary["timing"]["iterations"] == 400
    assert summary == plain(expected.summary) | {"timing": summary["timing"]}
    assert service.get(f"{path}/clusters") == plain(expected.clusters)
    assert service.get(f"{path}/diagnostics") == plain(expected.diagnostics)
    assert service.get(f"{path}/firing-rates") == plain(expected.rates)
    compared = service.get(f"{path}/firing-rates", reference="blank")
    assert compared == plain(expected.firing_rates("blank"))


def test_spikes_by_rate_and_by_group(service, path, expected):
    assert service.get(f"{path}/spikes", fdr=0.3) == plain(expected.spikes(0.3))
    spikes = service.get(f"{path}/spikes", group="45")["spikes"]
    assert [spike["frame"] for spike in spikes] == [f for f in SPIKE_FRAMES if f >= 300]
    assert spikes[0]["time_s"] == pytest.approx(10 + 330 / 30)


def test_action_potentials_by_rate_and_by_group(service, path, expected):
    listed = service.get(f"{path}/action-potentials", fdr=0.3)
    assert listed == plain(expected.action_potentials(0.3))
    late = service.get(f"{path}/action-potentials", group="45")["action_potentials"]
    times = [10 + frame / 30 for frame in SPIKE_FRAMES if frame >= 300]
    assert [each["time_s"] for each in late] == pytest.approx(times, abs=0.04)


@pytest.mark.parametrize(
    "route, names", [("pps", "pps activity spike_rate_hz"), ("calcium", "trace calcium")]
)
def test_dense_arrays_come_exactly_compressed_and_in_windows(service, path, expected, route, names):
    whole = service.http.get(f"{path}/{route}")
    assert whole.headers["content-encoding"] == "gzip"
    assert "NaN" not in whole.text
    for name in names.split():
        values = whole.json()[name]
        np.testing.assert_array_equal(np.array(values, "float32"), getattr(expected.frames, name))
        assert service.get(f"{path}/{route}", start=95, stop=105)[name] == values[95:105]
        assert service.get(f"{path}/{route}", start=590, stop=10**30)[name] == values[590:]


def test_the_epochs_are_the_runs_of_labels(service, path):
    assert service.get(f"{path}/epochs") == {
        "groups": ["blank", "45"],
        "epochs": [
            {"start_s": 10, "stop_s": 20, "label": "blank"},
            {"start_s": 20, "stop_s": 30, "label": "45"},
        ],
    }


@pytest.mark.parametrize(
    "query, pointer",
    [
        ("spikes?fdr=0", "/fdr"),
        ("spikes?fdr=nan", "/fdr"),
        ("spikes?group=grating", "/group"),
        ("action-potentials?group=grating", "/group"),
        ("firing-rates?reference=grating", "/reference"),
        ("pps?start=-1", "/start"),
        ("pps?start=601", "/start"),
        ("calcium?start=10&stop=5", "/start"),
    ],
)
def test_a_bad_query_is_named(service, path, query, pointer):
    answer = service.http.get(f"{path}/{query}")
    assert (answer.status_code, answer.json()["errors"][0]["pointer"]) == (422, pointer)


def test_dropped_frames_become_missing_and_times_stay_aligned(service):
    kept = np.delete(np.arange(600), np.s_[60:75])
    epochs = [{"start_s": 110, "stop_s": 125, "label": "late"}]
    fields = {"trace": small_trace()[kept].tolist(), "timestamps": (100 + kept / 30).tolist()}
    path = service.run(small_job(epochs=epochs, **fields))

    summary = service.get(f"{path}/result")
    assert (summary["n_frames"], summary["n_missing"]) == (600, 15)
    assert [notice["code"] for notice in summary["warnings"]][:2] == [
        "dropped_frames",
        "epochs_outside",
    ]
    spikes = service.get(f"{path}/spikes")["spikes"]
    assert [s["time_s"] for s in spikes] == pytest.approx([100 + f / 30 for f in SPIKE_FRAMES])
    assert [s["group"] for s in spikes] == ["none"] * 3 + ["late"] * 6


def test_the_neuropil_is_subtracted(service):
    neuropil = np.roll(small_trace(seed=1), 20) / 2
    trace = small_trace() + 0.7 * neuropil
    path = service.run(small_job(trace=trace.tolist(), neuropil=neuropil.tolist()))
    assert [spike["frame"] for spike in service.get(f"{path}/spikes")["spikes"]] == SPIKE_FRAMES


def test_each_epoch_can_be_a_group(service):
    epochs = [{"start_s": start, "stop_s": start + 5, "label": "tone"} for start in (0, 10)]
    path = service.run(small_job(epochs=epochs, split_epochs=True))
    rates = service.get(f"{path}/firing-rates")["groups"]
    assert [(rate["group"], rate["n_spikes"]) for rate in rates] == [
        ("tone #1", 2),
        ("none", 4),
        ("tone #2", 3),
    ]


@pytest.mark.parametrize("scale, offset", [(1e-11, 0), (1e11, 0), (1, 1e9)])
def test_a_trace_in_extreme_units_is_stored_and_read_back(service, scale, offset):
    """Its resolved priors are stored too, and must still be settings that can be read."""
    job = service.get(service.run(small_job(trace=(scale * small_trace() + offset).tolist())))
    del job["links"]["cancel"]
    answers = {name: service.get(link) for name, link in job["links"].items()}
    assert [spike["frame"] for spike in answers["spikes"]["spikes"]] == SPIKE_FRAMES
