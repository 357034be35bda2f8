"""Tuning and ensembles as tidy tables."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from fcam.experiment.responses import ensembles
from fcam.experiment.tables import descriptions_of, with_ends
from fcam.exports.contents import Contents
from fcam.exports.tables import COUNTS, NEURON, Row, Table
from fcam_engine import InputError
from fcam_engine.responses.answers import BatchTuning, Ensemble, TuningRow

_AXES = ("x", "y")


def tuning_table(contents: Contents) -> Table:
    """A row for each neuron."""
    tuning = _tuning_of(contents)
    described, axes = descriptions_of(TuningRow), _AXES[: len(tuning.edges)]
    names = ("tuning_p", "tuning_q", "information_bits_per_spike", "chance_bits_per_spike")
    peaks = {f"peak_{axis}": described["peak"] for axis in axes}
    rows = (
        vars(row) | {"neuron": row.name} | dict(zip(peaks, row.peak or (), strict=False))
        for row in tuning.neurons
    )
    return Table(NEURON | {name: described[name] for name in names} | peaks | COUNTS, rows)


def tuning_maps_table(contents: Contents) -> Table:
    """A row for each neuron and bin."""
    tuning = _tuning_of(contents)
    middles = [np.convolve(edges, [0.5, 0.5], "valid").tolist() for edges in tuning.edges]
    place = dict.fromkeys(_AXES[: len(middles)], "The middle of the bin.")
    rate = with_ends("spike_rate_hz", "Action potentials a second in the bin.")
    spent = {"occupancy_s": "The time spent in it."}

    def rows() -> Iterator[Row]:
        for row in tuning.neurons:
            maps = (row.spike_rate_hz, row.lower_hz, row.upper_hz, tuning.occupancy_s)
            flat = (np.array(each, dtype=object).ravel() for each in maps)
            for where, *values in zip(product(*middles), *flat, strict=True):
                cells = dict(zip(place | rate | spent, (*where, *values), strict=True))
                yield cells | {"neuron": row.name, "counts": row.counts}

    return Table(NEURON | place | rate | COUNTS | spent, rows())


def ensembles_table(contents: Contents) -> Table:
    """A row for each member of each ensemble."""
    described = descriptions_of(Ensemble)
    names = ("kind", "membership", "correlation", "preferred", "preferred_degrees")
    rows = (
        vars(ensemble) | {"ensemble": number, "neuron": neuron, "membership": membership}
        for number, ensemble in enumerate(ensembles(contents.experiment).ensembles)
        for neuron, membership in zip(ensemble.neurons, ensemble.membership, strict=True)
    )
    columns = {"ensemble": "Counted from 0."} | NEURON | {name: described[name] for name in names}
    return Table(columns, rows)


def _tuning_of(contents: Contents) -> BatchTuning:
    if contents.tuning is None:
        raise InputError(
            "/table", "This table needs a behaviour: `behaviour` in Python, `tuning` in a POST."
        )
    return contents.tuning
