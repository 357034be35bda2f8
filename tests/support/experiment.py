"""A small experiment with a known answer: neurons that fire to `left`, to `right`, at will."""

from types import SimpleNamespace

import numpy as np

N_FRAMES = 1860
ONSETS_S = 1 + 2 * np.arange(30)
IS_LEFT = np.r_[True, np.random.default_rng(0).permutation(np.arange(29) < 14)]
BEHAVIOUR = np.sin(np.arange(N_FRAMES) / 37) + np.sin(np.arange(N_FRAMES) / 91)


def write_experiment(folder):
    rng = np.random.default_rng(1)
    spikes = np.zeros((3, N_FRAMES))
    for lag in (4, 14):
        spikes[0, ONSETS_S[IS_LEFT] * 30 + lag] = spikes[1, ONSETS_S[~IS_LEFT] * 30 + lag] = 1
    spikes[2, rng.choice(N_FRAMES, 30, replace=False)] = 1
    calcium = [np.convolve(row, 0.85 ** np.arange(100))[:N_FRAMES] for row in spikes]
    files = SimpleNamespace(
        traces=folder / "traces.npy",
        events=folder / "events.tsv",
        swapped_events=folder / "swapped.tsv",
        behaviour=folder / "speed.csv",
    )
    np.save(files.traces, calcium + rng.normal(0, 0.05, spikes.shape))
    for path, left in ((files.events, IS_LEFT), (files.swapped_events, ~IS_LEFT)):
        rows = zip(ONSETS_S, np.where(left, "left", "right"), strict=True)
        lines = "".join(f"{onset}\t1\t{label}\n" for onset, label in rows)
        path.write_text(f"onset\tduration\ttrial_type\n{lines}")
    samples = np.c_[np.arange(N_FRAMES) / 30, BEHAVIOUR]
    np.savetxt(files.behaviour, samples, delimiter=",", header="time_s,speed", comments="")
    return files
