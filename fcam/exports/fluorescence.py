"""The tables for slices and cultures: transients, epochs and synchrony."""

import math
from collections.abc import Iterator

import numpy as np

from fcam.experiment.fluorescence import Fluorescence
from fcam.exports.contents import Contents
from fcam.exports.tables import NEURON, ROI, Row, Table
from fcam.recordings.readers.contents import Array

OF_TRANSIENT = {
    "onset_s": "The first frame from which it stays above the noise, and a tenth of its rise.",
    "peak_s": "The time of its peak.",
    "peak": "Its height above the resting level, in the trace's units.",
    "peak_dff": "The same over the resting level. Empty without a positive baseline.",
    "width_s": "At half height. Empty if the next one comes before it has fallen that far.",
    "area": "In the trace's units times seconds, until it is over or the next one begins.",
    "group": "The label at its onset.",
}
OF_EPOCH = {
    "epoch": "Its number from 0. An epoch is a run of frames with one label.",
    "group": "Its label.",
    "start_s": "Its start.",
    "stop_s": "Its end.",
    "mean_dff": "The mean less F0, over F0: the mean in the baseline epoch. No drift is removed.",
    "peak_dff": "The same of the brightest frame. Both are empty without a positive baseline.",
    "mean": "In the trace's units.",
    "peak": "The brightest frame, in the trace's units.",
    "change": "`mean` less that of the baseline epoch.",
    "n_transients": "Those that begin in it.",
    "transient_rate_hz": "Transients a second.",
    "transient_peak": "Their mean height, in the trace's units.",
    "transient_peak_dff": "The same over the resting level.",
    "transient_width_s": "Their mean width at half height.",
    "observed_s": "The time of its frames that have a value.",
}
OF_SYNCHRONY = {
    "group": "The label.",
    "transient_rate_hz": "Transients a second, as the mean over all the neurons.",
    "n_active": "The neurons with a transient, of which the rest is said.",
    "correlation": "Of their transients' onsets, as the mean over pairs.",
    "shifted_correlation": "The same of copies that were shifted in time.",
    "correlation_p": "The share of the shifted copies that are as correlated.",
    "n_bursts": "Times when a fifth of them or more began together, and more than in the copies.",
    "burst_rate_hz": "Network bursts a second.",
    "burst_share": "The mean share of those neurons that is in a burst.",
}


def transients_table(contents: Contents) -> Table:
    def rows() -> Iterator[Row]:
        whole, clock = Fluorescence(contents.experiment), contents.reading.clock
        labels = np.array(whole.groups.labels, dtype=object)
        for cell in whole.cells():
            found = cell.transients
            times = {"onset_s": clock.times_of(found.onset), "peak_s": clock.times_of(found.top)}
            group = {"group": labels[whole.groups.codes[found.onset]]}
            yield from _rows_of(contents, cell.name, vars(found) | times | group)

    return Table(NEURON | OF_TRANSIENT | ROI, rows())


def epochs_table(contents: Contents) -> Table:
    def rows() -> Iterator[Row]:
        whole = Fluorescence(contents.experiment, contents.options.reference)
        for cell in whole.cells():
            own = _rows_of(contents, cell.name, whole.measured(cell, whole.epoch_of_frame))
            for number, (epoch, row) in enumerate(zip(whole.epochs, own, strict=True)):
                yield row | dict(epoch) | {"epoch": number, "group": epoch.label}

    return Table(NEURON | OF_EPOCH | ROI, rows())


def synchrony_table(contents: Contents) -> Table:
    whole = Fluorescence(contents.experiment)
    measured = (whole.measured(cell, whole.groups.codes) for cell in whole.cells())
    rates = np.ma.masked_invalid([each["transient_rate_hz"] for each in measured]).mean(axis=0)
    rows = [
        {"group": label, "transient_rate_hz": rate} | vars(whole.synchrony(label))
        for label, rate in zip(whole.groups.labels, rates.tolist(), strict=True)
    ]
    return Table(OF_SYNCHRONY, rows)


def _rows_of(contents: Contents, name: str, columns: dict[str, Array]) -> Iterator[Row]:
    neuron = {"neuron": name, "roi": contents.roi_of(name)}
    for values in zip(*(column.tolist() for column in columns.values()), strict=True):
        known = (None if isinstance(each, float) and math.isnan(each) else each for each in values)
        yield neuron | dict(zip(columns, known, strict=True))
