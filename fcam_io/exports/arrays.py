"""The experiment as named arrays, which the npz and MATLAB exports share."""

from collections import defaultdict
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from fcam_engine.results import GroupRate
from fcam_io.exports.contents import DENSE, Contents, clusters_of, remarks_on
from fcam_io.readers.recording import Array

DENSE_DTYPE = np.dtype(np.float32)


def small_arrays(contents: Contents) -> dict[str, Array]:
    """All but the dense arrays. Positions count from 0, and NaN stands for no result."""
    reading, summary = contents.reading, contents.summary
    neurons = summary.neurons

    def by_group(value: Callable[[GroupRate], float]) -> Array:
        nothing = [np.nan] * len(reading.groups)
        return np.array(
            [[value(rate) for rate in n.rates] or nothing for n in neurons], dtype=float
        )

    clusters = [clusters_of(neuron) for neuron in neurons]
    return {
        "names": _texts([neuron.name for neuron in neurons]),
        "job_ids": _texts([neuron.job_id for neuron in neurons]),
        "status": _texts([neuron.status for neuron in neurons]),
        "converged": np.array([bool(neuron.converged) for neuron in neurons]),
        "warnings": _texts([remarks_on(neuron) for neuron in neurons]),
        "skipped": _texts([skipped.name for skipped in reading.skipped]),
        "frame_rate_hz": np.array(reading.frame_rate_hz),
        "start_s": np.array(reading.start_s),
        "groups": _texts(reading.groups),
        "epoch_start_s": np.array([epoch.start_s for epoch in contents.epochs]),
        "epoch_stop_s": np.array([epoch.stop_s for epoch in contents.epochs]),
        "epoch_label": _texts([epoch.label for epoch in contents.epochs]),
        "duration_s": by_group(lambda rate: rate.duration_s),
        "n_spikes": by_group(lambda rate: rate.n_spikes),
        "rate_hz": by_group(lambda rate: rate.rate_hz.mean),
        "rate_hz_lower": by_group(lambda rate: rate.rate_hz.lower),
        "rate_hz_upper": by_group(lambda rate: rate.rate_hz.upper),
        "detected_rate_hz": by_group(lambda rate: rate.detected_rate_hz.mean),
        "detected_rate_hz_lower": by_group(lambda rate: rate.detected_rate_hz.lower),
        "detected_rate_hz_upper": by_group(lambda rate: rate.detected_rate_hz.upper),
        "expected_rate_hz": by_group(lambda rate: rate.expected_rate_hz.mean),
        "expected_rate_hz_lower": by_group(lambda rate: rate.expected_rate_hz.lower),
        "expected_rate_hz_upper": by_group(lambda rate: rate.expected_rate_hz.upper),
        "cluster": np.array(
            [[of.get(g, np.nan) for g in reading.groups] for of in clusters], dtype=float
        ),
        "coclustering": np.array(summary.coclustering),
        **_spike_arrays(contents),
    }


def spool_dense(contents: Contents, folder: Path) -> dict[str, Path]:
    """Write each dense array to a file of its own, neuron after neuron, in one pass."""
    if not contents.dense:
        return {}
    paths = {name: folder / f"dense-{name}" for name in DENSE}
    with ExitStack() as stack:
        files = {name: stack.enter_context(path.open("wb")) for name, path in paths.items()}
        for frames in contents.frames():
            for name, file in files.items():
                file.write(np.ascontiguousarray(getattr(frames, name), DENSE_DTYPE).data)
    return paths


def _texts(texts: list[str]) -> Array:
    return np.array(texts, dtype=str)


def _spike_arrays(contents: Contents) -> dict[str, Array]:
    parts = defaultdict(list)
    settings = [""] * len(contents.summary.neurons)
    version = ""
    for row, summary, spikes in contents.spikes():
        settings[row], version = summary.settings.model_dump_json(), summary.engine_version
        parts["spike_neuron"].append(np.full(spikes.frame.size, row, dtype=np.int32))
        parts["spike_time_s"].append(contents.times_of(spikes.frame))
        for name, values in vars(spikes).items():
            parts[f"spike_{name}"].append(values)
    joined = {name: np.concatenate(parts.pop(name)) for name in list(parts)}
    return joined | {"settings": _texts(settings), "engine_version": np.array(version)}
