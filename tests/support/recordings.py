"""Small recordings as files, with the spikes of `small_trace`."""

import json

import numpy as np

from tests.support.traces import QUICK, small_trace

QUICK_OPTIONS = ("--options", json.dumps({"mcmc": QUICK}))
EVENTS = "onset\tduration\ttrial_type\n10\t10\tmovie\n"


def table_text(names=("a", "b"), seed=0, labels=None):
    """A CSV of 600 frames at 30 Hz, with a time column and, if given, a label column."""
    columns = {"time": (np.arange(600) / 30).round(6)}
    columns |= {name: small_trace(seed + n) for n, name in enumerate(names)}
    if labels is not None:
        columns["stimulus"] = np.repeat(labels, 600 // len(labels))
    rows = [columns, *zip(*columns.values(), strict=True)]
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def write_table(path, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(table_text(**options), encoding="utf-8")
    return path


def write_plane(folder, parts=("F.npy", "Fneu.npy", "iscell.npy")):
    """A suite2p plane of two cells and a rejected region, beside files that are not traces."""
    arrays = {
        "F.npy": np.array([500 + 100 * small_trace(seed) for seed in range(3)], dtype=np.float32),
        "Fneu.npy": np.random.default_rng(0).normal(100, 1, (3, 600)).astype(np.float32),
        "iscell.npy": np.array([[1, 0.9], [0, 0.1], [1, 0.8]]),
    }
    folder.mkdir(parents=True, exist_ok=True)
    np.save(folder / "ops.npy", {"fs": 10}, allow_pickle=True)
    (folder / "data.bin").write_bytes(bytes(1000))
    for name in parts:
        np.save(folder / name, arrays[name])
    return folder
