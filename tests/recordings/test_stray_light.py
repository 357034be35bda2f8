"""Light that is not the cell's is found, and true responses are not taken for it."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

import fcam
from fcam_engine import Groups
from fcam_engine.presets import with_preset
from fcam_engine.settings import Preprocessing, Settings
from fcam_engine.stray_light.neuropil import neuropil_share
from fcam_engine.stray_light.survey import Survey
from fcam_engine.stray_light.warnings import stray_light_warnings
from tests.recordings.reading import read
from tests.recordings.uploading import finished, upload
from tests.recordings.writers import npy

RATE, N_FRAMES = 30, 9000
SINCE_ONSET = (np.arange(N_FRAMES) - 150) % 300


def lit(seconds):
    return round(seconds * RATE) > SINCE_ONSET


def labels(seconds):
    return Groups.from_labels(np.where(lit(seconds), "flash", "none"))


def calcium(rng, rate_hz=0.3, height=5, decay_s=0.5):
    spikes = rng.poisson(np.broadcast_to(rate_hz, N_FRAMES) / RATE)
    return lfilter([height], [1, -np.exp(-1 / RATE / decay_s)], spikes)


def cell(rng, *arguments):
    return calcium(rng, *arguments) + rng.normal(size=N_FRAMES)


def with_neuropil(rng, share, rate_hz=0.3):
    around = lfilter([0.7], [1, -0.93], lit(2))
    return 100 + cell(rng, rate_hz) + share * around, 80 + around + rng.normal(0, 0.4, N_FRAMES)


def warnings(trace, groups, neuropil=None, frame_rate_hz=RATE, **options):
    used = with_preset(Settings(preprocessing=Preprocessing(**options))).preprocessing
    found = stray_light_warnings(trace, neuropil, groups, frame_rate_hz, used)
    return {warning.code: warning.message for warning in found}


def of_a_batch(traces, **options):
    got = read(npy(np.array(traces)), frame_rate_hz=RATE, **options)
    return {warning.code: warning.message for warning in got.warnings}


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize("share", [0.3, 0.7, 1.0])
def test_the_share_is_found_despite_bleaching_missing_frames_and_units(rng, share):
    trace, neuropil = with_neuropil(rng, share)
    trace = trace + 30 * np.exp(-np.arange(N_FRAMES) / 6000)
    trace[1000:1100] = np.nan
    found = neuropil_share(trace, neuropil, RATE)
    assert found == pytest.approx(share, abs=0.07)
    assert neuropil_share(trace * 1000, neuropil * 1000 + 5, RATE) == found


def test_a_cell_s_own_response_is_not_credited_to_its_neuropil(rng):
    trace, neuropil = with_neuropil(rng, 0.7, 0.3 + 5 * lit(2))
    assert np.polyfit(neuropil, trace, 1)[0] > 1.3
    assert neuropil_share(trace, neuropil, RATE) == 0.7
    assert warnings(trace, labels(2), neuropil) == {}


@pytest.mark.parametrize("n_frames", [60, N_FRAMES])
def test_a_neuropil_that_says_nothing_leaves_the_usual_share(rng, n_frames):
    for neuropil in (np.ones(N_FRAMES), rng.normal(size=N_FRAMES), np.full(N_FRAMES, np.nan)):
        assert neuropil_share(cell(rng)[:n_frames], neuropil[:n_frames], RATE) == 0.7


def test_neuropil_that_is_left_over_is_named_with_the_remedy(rng):
    trace, neuropil = with_neuropil(rng, 1.0)
    assert "'auto'" in warnings(trace, labels(2), neuropil)["neuropil_left_over"]
    assert warnings(trace, labels(2), neuropil, neuropil_coefficient=1.0) == {}


@pytest.mark.parametrize("height", [2, 6, -4])
@pytest.mark.parametrize("seconds", [0.1, 0.5, 2])
def test_stimulus_light_is_named_until_its_frames_are_left_out(rng, height, seconds):
    trace = cell(rng) + height * lit(seconds)
    assert "'flash'" in warnings(trace, labels(seconds))["stimulus_artefact"]
    assert warnings(trace, labels(seconds), bad_frames=np.flatnonzero(lit(seconds)).tolist()) == {}


def test_stimulus_light_is_found_where_it_is_briefer_than_its_label_or_lies_on_a_response(rng):
    assert "stimulus_artefact" in warnings(cell(rng) + 3 * lit(0.3), labels(1))
    assert "stimulus_artefact" in warnings(cell(rng, 0.3 + lit(1)) + 5 * lit(1), labels(1))


@pytest.mark.parametrize("decay_s", [0.07, 0.2, 1])
@pytest.mark.parametrize(("rate_hz", "seconds"), [(5, 2), (40, 0.1), (200, 0.1)])
def test_a_true_response_however_sudden_and_shared_is_no_artefact(rng, decay_s, rate_hz, seconds):
    traces = [cell(rng, 0.3 + rate_hz * lit(seconds), 5, decay_s) for _ in range(12)]
    assert warnings(traces[0], labels(seconds)) == {}
    assert of_a_batch(traces) == {}
    assert of_a_batch(traces, groups=np.where(lit(seconds), "flash", "none").tolist()) == {}


def test_a_batch_names_the_one_stimulus_that_lights_every_cell(rng):
    is_blue = np.arange(N_FRAMES) // 300 % 2 == 0
    groups = np.where(lit(1), np.where(is_blue, "blue", "tone"), "none").tolist()
    traces = [cell(rng) + 1.5 * (lit(1) & is_blue) for _ in range(8)]
    assert "trials of 'blue', the typical" in of_a_batch(traces, groups=groups)["stimulus_artefact"]


@pytest.mark.parametrize(("height", "n_frames"), [(5, 1), (4, 6), (-4, 20)])
def test_frames_at_which_the_field_jumps_are_listed(rng, height, n_frames):
    traces = np.array([cell(rng) for _ in range(20)])
    traces[:, 4000 : 4000 + n_frames] += height
    last = f" to {3999 + n_frames}" if n_frames > 1 else ""
    assert f"at frames 4000{last}." in of_a_batch(traces)["field_jumps"]
    bad = list(range(4000, 4000 + n_frames))
    assert of_a_batch(traces, preprocessing={"bad_frames": bad}) == {}


def test_a_step_at_a_named_join_is_no_jump(rng):
    traces = [cell(rng) - 9 * (np.arange(N_FRAMES) >= 5000) for _ in range(9)]
    assert "field_jumps" in of_a_batch(traces)
    assert of_a_batch(traces, preprocessing={"joins": [5000]}) == {}


def test_a_leak_and_a_duplicate_are_named(rng):
    bright = calcium(rng, 0.2 + 2 * lit(2), 30)
    traces = [bright + rng.normal(size=N_FRAMES), cell(rng) + 0.1 * bright, cell(rng), cell(rng)]
    traces.append(traces[3] + rng.normal(0, 0.3, N_FRAMES))
    message = of_a_batch(traces, names=["bright", "dim", "apart", "once", "twice"])["shared_signal"]
    share = re.search(r"'dim' holds (\S+) of 'bright'", message)[1]
    assert float(share) == pytest.approx(0.1, abs=0.015)
    assert "'twice' holds" in message
    assert "'apart'" not in message


@pytest.mark.filterwarnings("error::RuntimeWarning")
@settings(max_examples=100, derandomize=True, deadline=None, database=None)
@given(
    seed=st.integers(0, 2**16),
    n_frames=st.sampled_from([50, 51, 333, 2000]),
    rate=st.sampled_from([0.01, 3, 30, 900, 1e5]),
    run=st.sampled_from([1, 3, 40]),
    missing=st.sampled_from([0, 0.02, 0.7]),
    levels=st.sampled_from([1e-9, 1, 1e9]),
    n_neurons=st.integers(1, 6),
)
def test_the_checks_never_stop_a_fit(seed, n_frames, rate, run, missing, levels, n_neurons):
    rng = np.random.default_rng(seed)
    codes = np.repeat(rng.integers(0, rng.choice([1, 2, 30]), n_frames), run)[:n_frames]
    groups = Groups.from_labels(str(code or "none") for code in codes)
    traces = rng.normal(size=(n_neurons + 1, n_frames)) + 9 * (codes == 1) * rng.integers(-1, 2)
    traces = levels * traces.round(rng.choice([-1, 0, 3]))
    traces[rng.random(traces.shape) < missing] = np.nan
    assert 0 <= neuropil_share(traces[0], traces[1], rate) <= 1.5
    said = list(warnings(traces[0], groups, traces[1], rate).values())
    survey = Survey(n_neurons, n_frames, rate)
    for name, trace in enumerate(traces[1:]):
        survey.add(str(name), trace)
    said += [warning.message for warning in survey.warnings(groups, [])]
    assert not re.search(r"\b(nan|inf)\b", " ".join(said))


def test_a_job_warns_of_stray_light_and_auto_removes_the_false_response(service, rng):
    def result_of(trace, neuropil, **preprocessing):
        files = {"F.npy": npy(trace[None]), "Fneu.npy": npy(neuropil[None])}
        groups = np.where(lit(2), "flash", "none").tolist()
        options = {"groups": groups, "preset": "fast", "preprocessing": preprocessing}
        batch = finished(service, upload(service, files, frame_rate_hz=RATE, **options))
        (neuron,) = service.get(f"{batch}/summary")["neurons"]
        rates = {rate["group"]: rate["spike_rate_hz"]["mean"] for rate in neuron["rates"]}
        return {warning["code"] for warning in neuron["warnings"]}, rates

    trace, neuropil = with_neuropil(rng, 1.2)
    codes, usual = result_of(trace, neuropil)
    assert "neuropil_left_over" in codes
    codes, estimated = result_of(trace, neuropil, neuropil_coefficient="auto")
    assert "neuropil_left_over" not in codes
    assert estimated["flash"] < 2 * estimated["none"] < usual["flash"]
    assert "stimulus_artefact" in result_of(cell(rng) + 4 * lit(2), 0 * neuropil)[0]


def test_the_retina_s_responses_set_off_no_warning(shared_data):
    folder = shared_data / "experiments" / "retina"
    options = {"frame_rate_hz": 7.8125, "layout": "neurons_by_frames"}
    retina = fcam.read(folder / "traces.npy", events=folder / "events.tsv", **options)
    assert (len(retina.trials), len(retina.given_trials.labels)) == (40, 8)
    assert retina.warnings == []
    assert not any(warnings(trace, retina.frame_labels, None, 7.8125) for trace in retina.traces)
    assert fcam.read(folder / "traces.npy", **options).warnings == []
