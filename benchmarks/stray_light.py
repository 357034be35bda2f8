"""How often stray light is found when it is added to real traces, and when it is not there.

`python -m benchmarks.stray_light` takes about a minute.
"""

from collections.abc import Iterable, Iterator
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d

from benchmarks.recordings import GroundTruth, ground_truth
from fcam_engine import Groups
from fcam_engine.settings import Preprocessing
from fcam_engine.stray_light.neuropil import neuropil_share
from fcam_engine.stray_light.noise import noise_level
from fcam_engine.stray_light.survey import Survey
from fcam_engine.stray_light.warnings import stray_light_warnings
from tests.support.requirements import data_folder

Trace = NDArray[np.float64]

RETINA_HZ = 7.8125
USUAL = Preprocessing(neuropil_coefficient=0.7)
BATCH_FRAMES = 6000
rng = np.random.default_rng(1)


def standard(trace: Trace) -> Trace:
    return np.nan_to_num((trace - np.nanmedian(trace)) / noise_level(trace))


@cache
def cells() -> list[GroundTruth]:
    return [recording for recordings in ground_truth().values() for recording in recordings]


@cache
def retina() -> tuple[Trace, Groups]:
    folder = data_folder() / "experiments" / "retina"
    traces = np.load(folder / "traces.npy").astype(np.float64)
    directions = np.loadtxt(folder / "events.tsv", skiprows=1)[:, 2].astype(int)
    labels = np.repeat(directions, traces.shape[1] // directions.size)
    return np.array([standard(trace) for trace in traces]), Groups.from_labels(labels)


def strangers(n_neurons: int, n_frames: int) -> Trace:
    """Real traces of different animals, each turned round by a random number of frames."""
    long = [cell.trace for cell in cells() if cell.trace.size >= min(n_frames, BATCH_FRAMES)]
    chosen = (long[i] for i in rng.choice(len(long), n_neurons, replace=False))
    return np.array(
        [np.resize(np.roll(standard(t), rng.integers(t.size)), n_frames) for t in chosen]
    )


def report(title: str, outcomes: Iterable[bool]) -> None:
    found = list(outcomes)
    print(f"  {title:<62}{sum(found):>4} of {len(found)}", flush=True)


def codes(trace: Trace, neuropil: Trace | None, groups: Groups, rate: float) -> list[str]:
    return [warning.code for warning in stray_light_warnings(trace, neuropil, groups, rate, USUAL)]


def surveyed(traces: Trace, rate: float = 30, groups: Groups | None = None) -> list[str]:
    survey = Survey(len(traces), traces.shape[1], rate)
    for number, trace in enumerate(traces):
        survey.add(str(number), trace)
    return [
        warning.code for warning in survey.warnings(groups or Groups.single(traces.shape[1]), [])
    ]


def cortex_with_neuropil() -> Iterator[tuple[Trace, Trace, float]]:
    for cell in cells():
        others = strangers(20, cell.trace.size)
        around = gaussian_filter1d((others / others.std(axis=1, keepdims=True)).sum(axis=0), 2)
        yield standard(cell.trace), 3 * around / around.std(), cell.frame_rate_hz


def retina_with_neuropil() -> Iterator[tuple[Trace, Trace, float]]:
    traces, _ = retina()
    for trace in traces:
        around = traces.sum(axis=0) - trace
        yield trace, 3 * around / around.std(), RETINA_HZ


def neuropil() -> None:
    for name, source in (("cortex", cortex_with_neuropil), ("retina", retina_with_neuropil)):
        cases = list(source())
        for share in (0.4, 0.7, 1.0):
            mixed = [
                (own + share * around, around + rng.normal(0, 0.3, own.size), rate)
                for own, around, rate in cases
            ]
            close = (abs(neuropil_share(*case) - share) < 0.105 for case in mixed)
            report(f"{name}, share {share}: auto is within 0.1", close)
            warned = (codes(t, n, Groups.single(t.size), rate) != [] for t, n, rate in mixed)
            report(f"{name}, share {share}: 0.7 is subtracted, with a warning", warned)


def flashes(cell: GroundTruth, seconds: float) -> NDArray[np.bool_]:
    """One every 5 s, for 20 trials."""
    times = np.arange(cell.trace.size) / cell.frame_rate_hz - rng.uniform(1, 5)
    return (times % 5 < seconds) & (times > 0) & (times < 100)


def at_spikes(cell: GroundTruth) -> NDArray[np.bool_]:
    """The surest response there can be: a trial begins with each spike that follows a pause."""
    lit = np.zeros(cell.trace.size, dtype=bool)
    for time in cell.spike_times_s[np.diff(cell.spike_times_s, prepend=0) > 1]:
        lit[int(time * cell.frame_rate_hz) : int((time + 0.3) * cell.frame_rate_hz)] = True
    return lit


def stimulus_light() -> None:
    def is_found(cell: GroundTruth, lit: NDArray[np.bool_], height: float) -> bool:
        groups = Groups.from_labels(np.where(lit, "flash", "none"))
        return bool(codes(standard(cell.trace) + height * lit, None, groups, cell.frame_rate_hz))

    for height in (0, 2, 4, 6):
        found = (is_found(c, flashes(c, s), height) for c in cells() for s in (0.1, 0.5, 2))
        report(f"flashes of {height} noise levels, for 0.1, 0.5 or 2 s", found)
    report("no light, trials that begin at spikes", (is_found(c, at_spikes(c), 0) for c in cells()))
    traces, groups = retina()
    report("the retina's cells", (bool(codes(t, None, groups, RETINA_HZ)) for t in traces))


def across_neurons() -> None:
    for n_neurons in (5, 20):
        batches = [strangers(n_neurons, BATCH_FRAMES) for _ in range(40)]
        report(
            f"{n_neurons} independent neurons: any warning", (bool(surveyed(b)) for b in batches)
        )
        for height in (2, 4):
            jumps = height * (np.arange(BATCH_FRAMES) % 1000 >= 994)[::-1]
            found = ("field_jumps" in surveyed(batch + jumps) for batch in batches)
            report(f"{n_neurons} neurons, five jumps of {height} noise levels for 0.2 s", found)
        clear = [standard(c.trace)[:BATCH_FRAMES] for c in cells() if c.trace.size >= BATCH_FRAMES]
        clear = [trace for trace in clear if np.quantile(trace, 0.995) > 15]
        for batch in batches:
            batch[0] = clear[rng.integers(len(clear))]
            batch[1] += 5 * batch[0] / np.quantile(batch[0], 0.995)
        found = ("shared_signal" in surveyed(batch) for batch in batches)
        report(f"{n_neurons} neurons, a copy that reaches 5 noise levels", found)
    traces, groups = retina()
    report("the whole retina: any warning", [bool(surveyed(traces, RETINA_HZ, groups))])
    subsets = (traces[rng.choice(len(traces), n, replace=False)] for n in (3, 10, 30) * 50)
    report("3, 10 or 30 of its cells", (bool(surveyed(s, RETINA_HZ, groups)) for s in subsets))


if __name__ == "__main__":
    for part in (neuropil, stimulus_light, across_neurons):
        print(part.__name__.replace("_", " "))
        part()
