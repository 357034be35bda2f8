"""What shows only across the neurons of a recording, gathered a neuron at a time."""

import numpy as np

from fcam_engine.groups import Groups
from fcam_engine.results import Notice
from fcam_engine.stray_light.falls import decay_time
from fcam_engine.stray_light.field import find_jumps
from fcam_engine.stray_light.neighbours import find_copies
from fcam_engine.stray_light.noise import Values, noise_level, typical
from fcam_engine.stray_light.stimulus_light import artefact_warning, find_artefacts

_LEAST_FOR_A_FIELD = 3
_MOST_FOR_A_FIELD = 41
_FIELD_VALUES = 4_000_000
_JUDGED_FRAMES = 20_000
_BIN_S = 0.13
_BINS = (600, 6000)
_BINNED_VALUES = 6_000_000
_MOST_PAIRED = 10_000
_MOST_NAMED = 8


class Survey:
    """Keeps some neurons whole, and the start of every neuron in bins: some 50 MB at most."""

    def __init__(self, n_neurons: int, n_frames: int, frame_rate_hz: float) -> None:
        self._rate = frame_rate_hz
        n_whole = np.clip(_FIELD_VALUES // n_frames, _LEAST_FOR_A_FIELD, _MOST_FOR_A_FIELD)
        self._every = -(-n_neurons // int(n_whole))
        self._width = max(round(_BIN_S * frame_rate_hz), 1)
        n_bins = min(n_frames // self._width, int(np.clip(_BINNED_VALUES // n_neurons, *_BINS)))
        self._rises = np.zeros((min(n_neurons, _MOST_PAIRED), max(n_bins - 2, 0)), np.float32)
        self._names: list[str] = []
        self._whole: list[Values] = []

    def add(self, name: str, trace: Values) -> None:
        """The trace as it will be fitted: less its neuropil, with NaN at bad frames."""
        position, n_bins = len(self._names), self._rises.shape[1] + 2
        self._names.append(name)
        if position % self._every == 0 and (noise := noise_level(trace)):
            self._whole.append(
                (
                    (trace - np.median(trace[~np.isnan(trace)][:: trace.size // 5000 + 1])) / noise
                ).astype(np.float32)
            )
        if position < len(self._rises) and n_bins > 2:
            bins = trace[: n_bins * self._width].reshape(n_bins, -1).mean(axis=1, dtype=np.float64)
            self._rises[position] = np.nan_to_num(bins[2:] - bins[:-2])

    def warnings(self, groups: Groups, joins: list[int]) -> list[Notice]:
        return self._of_the_field(groups, joins) + self._of_pairs(groups)

    def _of_the_field(self, groups: Groups, joins: list[int]) -> list[Notice]:
        if len(self._whole) < _LEAST_FOR_A_FIELD:
            found = (find_artefacts(trace, groups, self._rate) for trace in self._whole)
            return artefact_warning(max(found, key=len, default=[]), "a trace")
        traces = np.array(self._whole)
        field = typical(traces)
        own = traces[:, :_JUDGED_FRAMES] - field[:_JUDGED_FRAMES]
        decay_s = float(np.median([decay_time(trace, self._rate) for trace in own]))
        if artefacts := find_artefacts(field, groups, self._rate, unit=1, decay_s=decay_s):
            return artefact_warning(artefacts, "the typical neuron")
        if not (jumps := find_jumps(traces, field, self._rate, decay_s, joins)):
            return []
        spans = [f"{first}" if first == last else f"{first} to {last}" for first, last in jumps]
        message = (
            f"Most neurons jump together, faster than calcium can decay, at frames "
            f"{_some(spans)}. That is the mark of movement or of a flash, and it may be counted as "
            "spikes in all of them. Leave those frames out (preprocessing.bad_frames); if "
            "recordings were joined there, say so (preprocessing.joins)."
        )
        return [Notice("field_jumps", message)]

    def _of_pairs(self, groups: Groups) -> list[Notice]:
        rises = self._rises[: len(self._names)]
        if len(rises) < 2 or rises.shape[1] < 3:
            return []
        codes = groups.codes[self._width :: self._width][: rises.shape[1]]
        bins = np.arange(codes.size)
        since_onset = bins - np.maximum.accumulate(bins * (np.diff(codes, prepend=-1) != 0))
        phases = np.unique(since_onset * len(groups.labels) + codes, return_inverse=True)[1]
        if not (copies := find_copies(rises, phases)):
            return []
        pairs = [
            f"{self._names[copy.neuron]!r} holds {copy.share:.2g} of {self._names[copy.source]!r}"
            for copy in copies
        ]
        message = (
            f"Some regions repeat another's transients in a fixed proportion: {_some(pairs)}. That "
            "is the mark of regions that overlap, or of one cell found twice, and those spikes may "
            "be counted in both. Check the regions, and leave out the first of each pair (neurons)."
        )
        return [Notice("shared_signal", message)]


def _some(items: list[str]) -> str:
    more = f" and {len(items) - _MOST_NAMED} more" if len(items) > _MOST_NAMED else ""
    return ", ".join(items[:_MOST_NAMED]) + more
