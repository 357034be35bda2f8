"""The arrays of an npz export as pynapple's objects."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fcam.exports.arrays import RENAMED
from fcam.exports.contents import DENSE
from fcam.exports.tables import OF_NEURON, OF_RESPONSE, OF_TUNING
from fcam.recordings.readers.contents import Array


def require_pynapple() -> Any:
    try:
        import pynapple
    except ImportError:
        raise ImportError("This needs pynapple. Run `pip install pynapple`.") from None
    return pynapple


def as_pynapple(arrays: Mapping[str, Array]) -> dict[str, Any]:
    """Everything has the time observed as its support, over which pynapple takes its rates."""
    nap = require_pynapple()
    observed = nap.IntervalSet(arrays["observed_start_s"], arrays["observed_stop_s"])
    fitted = np.flatnonzero(arrays["status"] == "succeeded")
    names = arrays["names"][fitted].tolist()
    described = [
        name
        for name in ("roi", "converged", *OF_NEURON, *OF_RESPONSE, *OF_TUNING)
        if name in arrays
    ]
    metadata = {"neuron": names} | {name: arrays[name][fitted] for name in described}

    def units(prefix: str) -> Any:
        ends = np.searchsorted(arrays[f"{prefix}_neuron"], np.arange(1, arrays["names"].size))
        times = np.split(arrays[f"{prefix}_time_s"], ends)
        trains = {int(row): nap.Ts(times[row], time_support=observed) for row in fitted}
        return nap.TsGroup(trains, time_support=observed, metadata=metadata)

    def by_label(prefix: str) -> dict[str, Array]:
        labels = arrays[f"{prefix}_label"]
        return {label: labels == label for label in dict.fromkeys(labels.tolist())}

    found = {"action_potentials": units("ap")} if "ap_neuron" in arrays else {}
    found |= {"spikes": units("spike"), "observed": observed}
    starts, stops, onsets = (arrays[f"{n}_s"] for n in ("epoch_start", "epoch_stop", "trial_start"))
    # One IntervalSet would merge trials that touch or overlap.
    found["stimuli"] = {
        label: nap.IntervalSet(starts[own], stops[own]) for label, own in by_label("epoch").items()
    }
    found["onsets"] = {
        label: nap.Ts(onsets[own], time_support=observed)
        for label, own in by_label("trial").items()
    }
    for name in DENSE:
        if (stored := RENAMED.get(name, name)) in arrays:
            values = arrays[stored][fitted].T
            found[name] = nap.TsdFrame(
                arrays["time_s"], values, time_support=observed, columns=names
            )
    return found
