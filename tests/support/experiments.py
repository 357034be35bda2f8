"""A small experiment whose answer is known: trials of four directions, and who prefers which."""

import numpy as np

RATE_HZ = 10
DIRECTIONS = ("270", "0", "180", "90")
PREFERENCES = {"cell 1": "90", "cell 2": "90", "cell 3": "90", "cell 10": "270", "cell 11": "270"}
INDIFFERENT, SILENT = "busy", "silent"
N_FRAMES = 1300


def trials():
    """32 trials of 2 s, one every 4 s."""
    rng = np.random.default_rng(0)
    labels = np.concatenate([DIRECTIONS, *(rng.permutation(DIRECTIONS) for _ in range(7))])
    return [
        {"start_s": 2.0 + 4 * n, "stop_s": 4.0 + 4 * n, "label": str(label)}
        for n, label in enumerate(labels)
    ]


def trace_of(rate_hz, seed):
    """A trace whose action potentials come at `rate_hz`, which has one value a frame."""
    rng = np.random.default_rng(seed)
    spikes = rng.poisson(np.asarray(rate_hz) / RATE_HZ)
    calcium = np.convolve(spikes, 0.7 ** np.arange(40))[: len(spikes)]
    return rng.normal(calcium, 0.08).round(3)


def tuned_trace(preferred, seed):
    rate_hz = np.full(N_FRAMES, 0.2)
    for trial in trials():
        if trial["label"] == preferred:
            rate_hz[round(RATE_HZ * trial["start_s"]) : round(RATE_HZ * trial["stop_s"])] = 4
    return trace_of(rate_hz, seed)


def gratings(**fields):
    """The body of a batch."""
    traces = [tuned_trace(preferred, n) for n, preferred in enumerate(PREFERENCES.values())]
    traces += [trace_of(np.full(N_FRAMES, 0.6), 20), trace_of(np.zeros(N_FRAMES), 21)]
    return {
        "traces": np.array(traces).tolist(),
        "names": [*PREFERENCES, INDIFFERENT, SILENT],
        "frame_rate_hz": RATE_HZ,
        "epochs": trials(),
        "preset": "fast",
    } | fields
