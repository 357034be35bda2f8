"""Responses, tuning and ensembles of a large recording: `python -m benchmarks.many_neurons`.

Eight neurons are fitted and packed as the store packs them. They then stand in turn for all the
recording's neurons, each unpacked anew. Half of them respond, and those cost the most.
"""

import argparse
import resource
import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pydantic_core
from scipy.signal import lfilter

from benchmarks.running import print_table
from fcam.experiment import responses
from fcam.experiment.source import Experiment, Member
from fcam.fits.codec import Row
from fcam.fits.inputs import JobInput
from fcam.fits.results import pack_result, result_of
from fcam.recordings.labels import label_frames
from fcam.schemas.inspection import Reading
from fcam.schemas.responses import BatchTuningRequest
from fcam_engine import Groups, Settings, fit
from fcam_engine.clock import Clock
from fcam_engine.compilation import warm_up
from fcam_engine.responses.options import Schedule
from fcam_engine.responses.trials import Trials

N_FRAMES, RATE, N_TRIALS, N_FITTED = 120_000, 30.0, 2000, 8


class Repeated(Experiment):
    def __init__(self, rows: list[Row], n_neurons: int, groups: Groups, trials: Trials) -> None:
        sizes = {"n_neurons": n_neurons, "n_frames": N_FRAMES, "frame_rate_hz": RATE, "start_s": 0}
        empty = {"skipped": [], "warnings": [], "notes": []}
        reading = Reading(format="npy", groups=list(groups.labels), **sizes, **empty)
        super().__init__("", None, "succeeded", 0, reading)
        self._rows, self._groups, self._trials = rows, groups, trials

    def members(self, *parts: str, offset: int = 0, limit: int | None = None) -> Iterator[Member]:
        for i in range(self.reading.n_neurons)[offset:][:limit]:
            result = result_of(self._rows[i % N_FITTED])
            # Moved by whole trials of one repeat, so that the copies do not fire together.
            rates = np.roll(result.frames.spike_rate_hz, 8 * 60 * (i // N_FITTED))
            # `replace` on the fit itself would unpack all its parts.
            vars(result)["frames"] = replace(result.frames, spike_rate_hz=rates)
            yield Member(str(i), str(i), "succeeded", None, result)

    def labels(self) -> Groups:
        return self._groups

    def schedule(self) -> Schedule:
        return Schedule(self._trials)


def recording(n_neurons: int) -> tuple[Experiment, float]:
    """The recording, and the CPU time of one fit."""
    order = np.arange(N_TRIALS)
    trials = Trials.of(2 * order + 1, 2 * order + 2, 45 * (order % 8))
    groups = label_frames(trials, Clock(N_FRAMES, RATE))[0]
    rng, rows, seconds = np.random.default_rng(0), [], 0.0
    for i in range(N_FITTED):
        spikes = rng.poisson((0.3 + 3 * (i % 2) * (groups.codes == i)) / RATE)
        trace = lfilter([1], [1, -0.92], spikes) + rng.normal(0, 0.2, N_FRAMES)
        began = time.process_time()
        result = fit(trace, RATE, groups)
        seconds += time.process_time() - began
        rows.append(pack_result(result, JobInput(trace, RATE, groups, Settings())))
    return Repeated(rows, n_neurons, groups, trials), seconds / N_FITTED


def peak_mb() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--neurons", type=int, default=2000)
    given = parser.parse_args()
    warm_up()
    experiment, fit_s = recording(given.neurons)
    speed = np.abs(lfilter([1], [1, -0.99], np.random.default_rng(1).normal(size=N_FRAMES)))
    asked = BatchTuningRequest(values=speed.tolist())
    questions = {
        "Responses": lambda: responses.responses(experiment),
        "Tuning, 20 bins": lambda: responses.tuning(experiment, asked),
        "Ensembles": lambda: responses.ensembles(experiment),
    }
    rows, before = [], peak_mb()
    for name, ask in questions.items():
        began = time.process_time()
        n_bytes = len(pydantic_core.to_json(ask()))
        seconds, peak = time.process_time() - began, peak_mb() - before
        share = seconds / (fit_s * given.neurons)
        rows.append([name, f"{seconds:.0f}", f"{share:.1%}", n_bytes // 10**6, peak])
    print(f"One fit takes {fit_s:.2f} s. The traces take {given.neurons * N_FRAMES * 4e-6:.0f} MB.")
    print_table(["", "CPU s", "Of the fits", "Answer, MB", "Peak grows by, MB"], rows)


if __name__ == "__main__":
    main()
