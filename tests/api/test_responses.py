"""Trials, responses, tuning and ensembles over HTTP. The statistics are in tests/responses."""

import numpy as np
import pytest
from scipy.signal import lfilter

from tests.support.traces import QUICK, small_job

RATE = 20
N_FRAMES = 130 * RATE
ORDER = np.random.default_rng(0).permuted(np.tile([0, 90, 180, 270], (8, 1)), axis=1).ravel()
EPOCHS = [
    {"start_s": 103 + 4 * i, "stop_s": 105 + 4 * i, "label": int(label)}
    for i, label in enumerate(ORDER)
]
TIMES = 100 + np.arange(N_FRAMES) / RATE
POSITION = 50 + 50 * np.sin(TIMES / 1.3 + 3 * np.sin(TIMES / 11))


def trace_of(rate_hz, seed):
    rng = np.random.default_rng(seed)
    spikes = rng.random(N_FRAMES) < rate_hz / RATE
    return (lfilter([1], [1, -0.8], spikes) + rng.normal(0, 0.05, N_FRAMES)).round(3).tolist()


def preferring(degrees):
    rate_hz = np.full(N_FRAMES, 0.2)
    for epoch in EPOCHS:
        if epoch["label"] == degrees:
            rate_hz[(epoch["start_s"] <= TIMES) & (epoch["stop_s"] > TIMES)] = 4
    return rate_hz


@pytest.fixture(scope="module")
def batch(service):
    rates = {
        "up": preferring(90),
        "also up": preferring(90),
        "place": 0.1 + 5 * (abs(POSITION - 65) < 8),
        "idle": 0.5,
    }
    traces = [trace_of(rate, seed) for seed, rate in enumerate(rates.values(), 1)]
    body = {"traces": traces, "names": list(rates), "frame_rate_hz": RATE, "start_s": 100}
    return service.run(body | {"epochs": EPOCHS, "mcmc": QUICK}, "/v1/batches")


def job_of(service, batch, position):
    return f"/v1/jobs/{service.get(f'{batch}/summary')['neurons'][position]['job_id']}"


def post(service, path, body):
    answer = service.http.post(path, json=body)
    assert answer.status_code == 200, answer.text
    return answer.json()


def test_a_batch_names_who_is_selective_and_its_job_agrees(service, batch):
    answer = service.get(f"{batch}/responses")
    assert [row["preferred"] for row in answer["neurons"]] == ["90", "90", None, None]
    assert answer["design"]["groups"] == ["0", "90", "180", "270"]
    row, own = answer["neurons"][0], service.get(f"{job_of(service, batch, 0)}/responses")
    assert row["selective_p"] == own["selective_p"] <= row["selective_q"] < 0.01
    assert (own["change"], own["preferred_degrees"]) == ("up", pytest.approx(90, abs=15))
    best = own["groups"][1]
    assert best["spike_rate_hz"]["lower"] < 4 < best["spike_rate_hz"]["upper"]
    assert [trial["start_s"] for trial in best["trials"]] == [
        epoch["start_s"] for epoch in EPOCHS if epoch["label"] == 90
    ]


def test_a_page_of_rows_keeps_its_q_and_a_choice_says_who_is_left_out(service, batch):
    whole = service.get(f"{batch}/responses")["neurons"]
    assert service.get(f"{batch}/responses", offset=1, limit=2)["neurons"] == whole[1:3]
    some = service.get(f"{batch}/responses", exclude=["idle", "place"], time_courses=False)
    assert [each["name"] for each in some["left_out"]] == ["place", "idle"]
    assert (some["n_neurons"], some["neurons"][0]["groups"][0]["time_course"]) == (2, None)


def test_other_trials_and_windows_need_no_refit_and_are_not_kept(service, batch):
    onsets = [{"start_s": e["start_s"], "label": "on"} for e in EPOCHS if e["label"] == 90]
    asked = {"trials": onsets, "window_s": [0, 2], "baseline_s": [-1.5, 0], "neurons": ["up"]}
    [row] = post(service, f"{batch}/responses", asked)["neurons"]
    assert (row["responsive_p"] < 0.01, row["selective_p"]) == (True, None)
    assert len(service.get(f"{batch}/trials")["trials"]) == len(EPOCHS)


def test_a_window_in_the_query_is_used_and_a_misspelt_one_is_warned_of(service, batch):
    answer = service.http.get(f"{batch}/responses?window_s=0&window_s=1&limit=0")
    assert (answer.json()["design"]["window_s"], answer.headers.get("warning")) == ([0, 1], None)
    answer = service.http.get(f"{batch}/responses?window=1&limit=0&a%0D%0A%22b")
    assert answer.headers["warning"].endswith('ignored: window, a%0D%0A%22b"')
    assert "warning" not in service.http.get(f"{batch}/export?format=csv&fdr=0.1").headers
    assert service.http.get(f"{batch}/responses?window_s=1").status_code == 422


def test_trials_are_kept_as_given_and_can_be_replaced(service):
    given = [{"start_s": i, "stop_s": i + 1, "label": c} for i, c in enumerate("AABABBBAAB")]
    given += [{"start_s": 9.5, "stop_s": 12, "label": "C"}, {"start_s": 15, "label": "flash"}]
    path = service.run(small_job(trials=given, baseline_s=[-0.5, 0]))
    stored = service.get(f"{path}/trials")
    assert stored["trials"] == [{"stop_s": None} | trial for trial in given]
    counts = [group["n_trials"] for group in service.get(f"{path}/responses")["groups"]]
    assert (counts, stored["baseline_s"]) == ([5, 5, 1, 1], [-0.5, 0])

    assert service.http.put(f"{path}/trials", json={"trials": given[:3]}).status_code == 200
    assert service.http.put(f"{path}/trials", json={"window_s": [0, 0.5]}).status_code == 200
    assert service.http.put(f"{path}/trials", json={"window_s": [90, 99]}).status_code == 422
    design = service.get(f"{path}/responses")["design"]
    assert (design["n_trials"], design["window_s"]) == (3, [0, 0.5])
    assert service.http.delete(path).status_code == 204


def test_without_trials_nothing_is_claimed(service):
    answer = service.get(f"{service.run(small_job())}/responses")
    assert (answer["responsive_p"], answer["selective_p"], answer["groups"]) == (None, None, [])
    assert [notice["code"] for notice in answer["warnings"]] == ["no_trials"]


def test_tuning_to_a_behaviour_on_its_own_clock(service, batch):
    asked = {"values": POSITION[::3].tolist(), "timestamps": TIMES[::3].tolist(), "bins": 10}
    answer = post(service, f"{batch}/tuning", asked)
    place = answer["neurons"][2]
    assert (place["tuning_q"] < 0.05, place["peak"]) == (True, [pytest.approx(65, abs=1)])
    assert answer["neurons"][3]["tuning_q"] > 0.05

    pairs = np.column_stack([POSITION, TIMES % 7]).tolist()
    own = post(service, f"{job_of(service, batch, 2)}/tuning", {"values": pairs, "bins": [5, 3]})
    assert np.shape(own["spike_rate_hz"]) == (5, 3)
    assert [len(edges) for edges in own["edges"]] == [6, 4]


def test_tuning_to_a_behaviour_from_a_file(service, batch):
    rows = (f"{1000 * t:.0f},{x:.2f},{t % 7:.2f}" for t, x in zip(TIMES, POSITION, strict=True))
    file = {"file": ("track.csv", "\n".join(["time_ms,position,speed", *rows]))}

    def ask(options):
        return service.http.post(f"{batch}/tuning", files=file, data={"options": options}).json()

    answer = ask('{"columns": ["position"], "bins": 10, "neurons": ["place"]}')
    assert answer["variables"] == ["position"]
    assert [row["peak"] for row in answer["neurons"]] == [[pytest.approx(65, abs=1)]]
    assert ask('{"columns": ["height"]}')["errors"][0]["pointer"] == "/options/columns"


def test_neurons_with_one_preference_form_an_ensemble(service, batch):
    [found] = service.get(f"{batch}/ensembles")["ensembles"]
    assert (found["kind"], found["preferred"]) == ("responses", "90")
    assert (sorted(found["neurons"]), found["together"][0][1] > 0.9) == (["also up", "up"], True)


@pytest.mark.parametrize(
    "route, body, pointer",
    [
        ("responses", {"window_s": [1, 0]}, "/window_s"),
        ("responses", {"window_s": [0, 60], "bin_s": 0.001}, "/bin_s"),
        ("responses", {"trials": [{"start_s": 103_000, "label": "a"}]}, "/trials"),
        ("responses", {"trials": [{"start_s": 110, "stop_s": 2, "label": "a"}]}, "/trials/0"),
        ("responses", {"neurons": ["nobody"]}, "/neurons"),
        ("tuning", {"values": [1, 2, 3]}, "/timestamps"),
        ("tuning", {"values": [1, 2, 3], "timestamps": [100, 102, 101]}, "/timestamps/2"),
        ("tuning", {"values": [1, 2, 3], "timestamps": [0, 1, 2]}, "/timestamps"),
        ("tuning", {"values": [[1, 2], 3]}, "/values/1"),
        ("tuning", {"values": [7] * N_FRAMES}, "/values"),
        ("tuning", {"values": [[1, 2]], "bins": 500}, "/bins"),
        ("tuning", {"values": POSITION.tolist(), "bins": [0, 50, 20]}, "/bins"),
    ],
)
def test_a_bad_request_is_named(service, batch, route, body, pointer):
    answer = service.http.post(f"{batch}/{route}", json=body)
    assert (answer.status_code, answer.json()["errors"][0]["pointer"]) == (422, pointer)
