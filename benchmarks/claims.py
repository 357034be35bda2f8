"""False claims about stimuli on real traces, and power: `python -m benchmarks.claims`.

Each recording with electrically recorded spikes is fitted with labels drawn at random, once for
each design, so that every claim is false. Then a response is added to it, as further transients of
the shape that its own recorded spikes have. Noise without transients, simulated trains,
the retina and the place cell come last.
"""

import argparse
import time
from dataclasses import dataclass, replace
from itertools import cycle, product

import numpy as np
from numpy.typing import NDArray
from scipy.io import loadmat
from scipy.linalg import solve_toeplitz
from scipy.signal import correlate, lfilter
from scipy.stats import f_oneway, ttest_rel

from benchmarks.recordings import GroundTruth, ground_truth
from benchmarks.running import on_all_cores, print_table
from fcam.recordings.labels import label_frames
from fcam.recordings.readers.contents import LogEntry
from fcam_engine import Fit, Groups, Settings, fit
from fcam_engine.clock import Clock
from fcam_engine.responses import analyses
from fcam_engine.responses.discoveries import q_values
from fcam_engine.responses.firing import Firing
from fcam_engine.responses.options import Schedule
from fcam_engine.responses.significance import LEVEL
from fcam_engine.responses.trials import Trials
from fcam_engine.responses.tuning import Behaviour
from tests.responses import neurons as trains
from tests.support.requirements import data_folder

PARTS = ("labels", "trains", "time", "retina", "place")
LATENCY_S = 0.1
KERNEL_S = 3.0
STRETCH = 1.25
"""A quarter of the recordings were made under stimuli every 4 or 6 s, which labels at such a period
would truly follow. So each recording's blocks are longer or shorter, by up to this factor."""


@dataclass(frozen=True)
class Design:
    n_stimuli: int
    block_s: float
    order: str
    pause_s: float = 0.0
    added_hz: float = 0.0
    """During the first stimulus."""

    def trials(self, duration_s: float, rng: np.random.Generator) -> list[LogEntry]:
        if self.order == "once each":
            return self._once_each(duration_s)
        stretch = 1 if self.order == "every 2 s exactly" else STRETCH ** rng.uniform(-1, 1)
        block_s, step_s = self.block_s * stretch, (self.block_s + self.pause_s) * stretch
        labels = np.arange(int(duration_s / step_s)) % self.n_stimuli
        labels = rng.permutation(labels) if self.order.startswith(("shuffled", "every")) else labels
        starts = np.arange(len(labels)) * step_s + self.pause_s * stretch
        return [
            LogEntry(start, start + block_s, "ABCDEFGH"[label])
            for start, label in zip(starts.tolist(), labels, strict=True)
        ]

    def _once_each(self, duration_s: float) -> list[LogEntry]:
        edges = np.linspace(0, duration_s, self.n_stimuli + 1).tolist()
        return [LogEntry(*edges[i : i + 2], "ABCDEFGH"[i]) for i in range(self.n_stimuli)]

    def __str__(self) -> str:
        if self.order == "once each":
            return f"{self.n_stimuli} blocks, once each"
        pause = f", {self.pause_s:g} s apart" if self.pause_s else ""
        return f"{self.n_stimuli} x {self.block_s:g} s{pause}, {self.order}"


RANDOM = [
    *(Design(*each) for each in product((2, 8), (0.25, 2, 10, 30), ("regular", "shuffled"))),
    Design(2, 2, "shuffled", 3),
    Design(8, 2, "every 2 s exactly"),
    Design(8, 2, "shuffled", 2),
    Design(8, 2, "regular", 2),
    Design(2, 40, "regular", 3),
    Design(2, 0, "once each"),
]
ADDED = [
    Design(2, 0.25, "shuffled", 0, 0.5),
    Design(8, 0.25, "shuffled", 0, 2),
    Design(2, 2, "shuffled", 0, 1),
    Design(8, 2, "shuffled", 0, 2),
    Design(2, 10, "regular", 0, 1),
    Design(2, 30, "regular", 0, 1),
    Design(2, 2, "shuffled", 3, 1),
    Design(8, 2, "shuffled", 2, 2),
    Design(2, 40, "regular", 3, 2),
]


@dataclass(frozen=True)
class Claims:
    splits: bool
    model_splits: bool
    changes: dict[str, str | None]
    """The sign of each stimulus that could be tested."""
    direction_p: float | None
    orientation_p: float | None
    below_detection: bool
    responsive_p: float | None
    selective_p: float | None
    extreme: bool
    """Whether `probability_greater` or its twin for action potentials is outside 0.025 to 0.975."""
    preferred: str | None
    plain_p: float | None
    plain_responsive_p: float | None


def transient(recording: GroundTruth) -> NDArray[np.float64]:
    """What one recorded spike adds to the trace, by least squares."""
    n, rate = len(recording.trace), recording.frame_rate_hz
    frames = np.round(recording.spike_times_s * rate).astype(int)
    spikes = np.bincount(frames[(frames >= 0) & (frames < n)], minlength=n)
    spikes, lags = spikes - spikes.mean(), slice(n - 1, n - 1 + round(KERNEL_S * rate))
    trace = np.nan_to_num(recording.trace - np.nanmean(recording.trace))
    shape = solve_toeplitz(correlate(spikes, spikes)[lags], correlate(trace, spikes)[lags])
    return np.maximum(shape, 0) * np.clip(np.linspace(4, 0, len(shape)), 0, 1)


def during(trials: list[LogEntry], n_frames: int, rate: float, later_s: float = 0) -> list[slice]:
    bounds = np.ceil((np.array([(t.start_s, t.stop_s) for t in trials]) + later_s) * rate)
    return [slice(*each) for each in np.clip(bounds, 0, n_frames).astype(int)]


def plain_tests(
    trace: NDArray[np.float64], rate: float, trials: list[LogEntry], design: Design
) -> tuple[float | None, float | None]:
    """An analysis of variance of the trials' mean dF/F, and a paired t-test against the pauses."""
    means = np.array([np.nanmean(trace[each]) for each in during(trials, len(trace), rate)])
    labels = np.array([trial.label for trial in trials])
    samples = [means[labels == label] for label in np.unique(labels)]
    selective = f_oneway(*samples).pvalue if len(trials) > len(samples) > 1 else None
    if not design.pause_s:
        return selective, None
    before = during(trials, len(trace), rate, trials[0].start_s - trials[0].stop_s)
    return selective, ttest_rel(means, [np.nanmean(trace[each]) for each in before]).pvalue


def claims_of(task: tuple[Design, GroundTruth, int, Settings]) -> Claims:
    design, recording, seed, settings = task
    rng, trace, rate = np.random.default_rng(seed), recording.trace, recording.frame_rate_hz
    trials = design.trials(len(trace) / rate, rng)
    if design.added_hz:
        spikes = np.zeros(len(trace))
        for each in during([t for t in trials if t.label == "A"], len(trace), rate, LATENCY_S):
            spikes[each] = rng.poisson(design.added_hz / rate, each.stop - each.start)
        trace = trace + np.convolve(spikes, transient(recording))[: len(trace)]
    schedule = Schedule(Trials.of(*zip(*(vars(t).values() for t in trials), strict=True)))
    groups = label_frames(schedule.trials, Clock(len(trace), rate))[0]
    result = fit(trace, rate, groups, settings=settings)
    firing = Firing.of(result)
    found = of_angles = analyses.responses_of(firing, schedule)
    if len(schedule.trials.labels) == 8:
        degrees = tuple(str(45 * "ABCDEFGH".index(label)) for label in schedule.trials.labels)
        of_angles = analyses.responses_of(
            firing, Schedule(replace(schedule.trials, labels=degrees))
        )
    compared = next(g for g in result.firing_rates("A").groups if g.group == "B")
    chances = (compared.probability_greater, compared.spike_probability_greater)
    return Claims(
        len(result.clusters.distributional.partition) > 1,
        len(result.clusters.posterior.partition) > 1,
        {group.group: group.change for group in found.groups if group.p is not None},
        of_angles.direction_p,
        of_angles.orientation_p,
        firing.below_detection,
        found.responsive_p,
        found.selective_p,
        any(abs(chance - 0.5) > 0.475 for chance in chances),
        found.preferred,
        *plain_tests(trace, rate, trials, design),
    )


def share(flags: list[bool]) -> str:
    return f"{np.mean(flags):.1%}" if flags else ""


def below(p_values: list[float | None]) -> str:
    """Of those that were tested."""
    return share([p < LEVEL for p in p_values if p is not None])


def false_claims(name: str, claims: list[Claims]) -> list[str]:
    return [
        name,
        share([each.splits for each in claims]),
        below([each.responsive_p for each in claims]),
        below([each.selective_p for each in claims]),
        share([any(each.changes.values()) for each in claims if each.changes]),
        below([each.direction_p for each in claims]),
        below([each.orientation_p for each in claims]),
        share([each.extreme for each in claims]),
        share([each.preferred is not None for each in claims]),
        below([each.plain_p for each in claims]),
        share([each.model_splits for each in claims]),
    ]


def false_share(null: list[Claims], added: list[Claims], field: str) -> float:
    """Of the discoveries in one batch of both kinds of neuron."""
    q = q_values([getattr(each, field) for each in null + added])
    found = q < LEVEL
    return found[: len(null)].sum() / max(found.sum(), 1)


def without_transients(seed: int) -> GroundTruth:
    """Four minutes of white noise, with slow fluctuations of up to its own size."""
    rng = np.random.default_rng([1, seed])
    slow = lfilter([np.sqrt(1 - 0.97**2)], [1, -0.97], rng.normal(size=7200))
    return GroundTruth("noise", rng.normal(rng.random() * slow), 30.0, np.empty(0))


def on_random_labels(n: int, settings: Settings) -> None:
    recordings = [each for group in ground_truth().values() for each in group]
    designs = [*RANDOM, *ADDED]
    pairs = zip(np.repeat(designs, n), cycle(np.random.default_rng(0).permutation(recordings)))
    outcomes = on_all_cores(claims_of, [(*pair, i, settings) for i, pair in enumerate(pairs)])
    claims = {design: outcomes[i * n : (i + 1) * n] for i, design in enumerate(designs)}

    print(f"False claims, of {n} fits in each row\n")
    rows = [false_claims(str(design), claims[design]) for design in RANDOM]
    rows.append(false_claims("All", outcomes[: n * len(RANDOM)]))
    unseen = on_all_cores(
        claims_of,
        [
            (design, without_transients(i), i, settings)
            for i, design in enumerate(RANDOM * (n // 4))
        ],
    )
    rows.append(false_claims(f"{len(unseen)} traces of noise", unseen))
    faint = [each for each in outcomes[: n * len(RANDOM)] + unseen if each.below_detection]
    rows.append(false_claims(f"The {len(faint)} with `below_detection`", faint))
    tests = ["`responsive_p`", "`selective_p`"]
    others = ["`change`", "Direction", "Orientation", "Greater", "`preferred`", "dF/F", "Model"]
    print_table(["Labels", "Splits", *tests, *others], rows)

    print("Added responses that are found\n")
    rows = [
        [
            f"{design}, {design.added_hz:g} Hz",
            share([each.splits for each in claims[design]]),
            below([each.responsive_p for each in claims[design]]),
            below([each.selective_p for each in claims[design]]),
            share([each.changes["A"] == "up" for each in claims[design] if "A" in each.changes]),
            share([each.preferred == "A" for each in claims[design]]),
            below([each.plain_p for each in claims[design]]),
            below([each.plain_responsive_p for each in claims[design]]),
        ]
        for design in ADDED
    ]
    print_table(["Response", "Splits", *tests, "Excited", "Named", "dF/F", "dF/F, paired"], rows)

    twins = [(Design(d.n_stimuli, d.block_s, d.order, d.pause_s), d) for d in ADDED]
    for field in ("responsive_p", "selective_p"):
        mixed = [false_share(claims[null], claims[added][::2], field) for null, added in twins]
        idle = [false_share(claims[design], [], field) for design in RANDOM]
        print(
            f"{field} at an FDR of 0.05: {np.mean(mixed):.1%} of the discoveries are false where a "
            f"third of the neurons respond; {sum(idle):.0f} of {len(idle)} idle batches have one."
        )


def on_trains(repeats: int) -> None:
    """Large recordings, as spikes that are given straight to the tests."""
    found: dict[str, list[tuple[int, int, int]]] = {"Responders": [], "Place cells": []}
    for rng in map(np.random.default_rng, range(repeats)):
        schedule = trains.schedule_of(rng.permutation(trains.DIRECTIONS * 75), 0.4)
        rates = [0.3 + 20 * trains.during(schedule, 90)] * 10 + [0.3] * 1490
        rows = trains.rows_of([trains.poisson(rng, each) for each in rates], schedule).neurons
        found["Responders"].append(_tally([row.responsive_q for row in rows], 10))
        place = (trains.wandering, trains.laps)[len(found["Responders"]) % 2](rng)
        rates = [0.5 + 8 * np.exp(-(((place - at) / 8) ** 2)) for at in (10, 30, 50, 70, 90)]
        counts = [trains.poisson(rng, x) for x in rates] + [
            trains.restless(rng) for _ in range(295)
        ]
        given = (trains.as_neurons(counts), trains.CLOCK, Behaviour(place[:, None]), [20])
        rows = analyses.tuning_of_all(*given).neurons
        found["Place cells"].append(_tally([row.tuning_q for row in rows], 5))
    rows = [[name, *np.sum(tallies, axis=0)] for name, tallies in found.items()]
    print_table([f"In {repeats} recordings", "Planted", "Found", "False"], rows)


def _tally(q: list[float], n_planted: int) -> tuple[int, int, int]:
    found = np.less(q, LEVEL)
    return n_planted, found[:n_planted].sum(), found[n_planted:].sum()


def on_a_large_recording(n_neurons: int = 2000, n_fitted: int = 20) -> None:
    """The time for the responses, against that of the fits. A tenth of the neurons respond."""
    rng = np.random.default_rng(0)
    schedule = trains.shuffled(rng, trains.DIRECTIONS, 2, 2)
    groups, firings, fitting_s = label_frames(schedule.trials, trains.CLOCK)[0], [], []
    for i in range(n_fitted):
        spikes = trains.poisson(rng, 0.5 + 4 * (i % 10 == 9) * trains.during(schedule, 90))
        trace, began = rng.normal(lfilter([6], [1, -0.93], spikes)), time.process_time()
        firings.append(Firing.of(fit(trace, trains.RATE, groups)))
        fitting_s.append(time.process_time() - began)
    neurons = [
        analyses.Neuron(str(i), "", replace(firings[i % n_fitted])) for i in range(n_neurons)
    ]
    began = time.process_time()
    analyses.responses_of_all(neurons, trains.CLOCK, schedule, range(n_neurons))
    print(
        f"\nThe responses of {n_neurons} neurons take {time.process_time() - began:.1f} s, and "
        f"their fits {n_neurons * np.median(fitting_s):.0f} s."
    )


def _fit(task: tuple[NDArray[np.float64], float, Groups]) -> Fit:
    return fit(*task)


def on_the_retina() -> None:
    folder, rate = data_folder() / "experiments" / "retina", 7.8125
    traces = np.load(folder / "traces.npy").astype(np.float64)
    onsets, durations, degrees = np.loadtxt(folder / "events.tsv", skiprows=1).T
    _, index, published = np.loadtxt(folder / "published_tuning.csv", skiprows=1, delimiter=",").T
    labels = [f"{each:g}" for each in degrees]
    groups = label_frames(
        Trials.of(onsets, onsets + durations, labels), Clock(traces.shape[1], rate)
    )[0]
    fits = on_all_cores(_fit, [(trace, rate, groups) for trace in traces])
    neurons = [analyses.Neuron(str(i), "", Firing.of(each)) for i, each in enumerate(fits)]
    given = (
        neurons,
        neurons[0].firing.clock,
        Schedule(Trials.of(onsets, onsets + durations, labels)),
    )
    found = analyses.responses_of_all(*given, range(len(neurons)))
    tuned = np.flatnonzero(index > 0.25)
    rows = [found.neurons[i] for i in tuned]

    def near(degrees: float | None, i: int, within: float) -> bool:
        return degrees is not None and abs((degrees - published[i] + 180) % 360 - 180) <= within

    print(
        f"\nRetina: {found.n_responsive} of {len(fits)} cells respond and {found.n_selective} are "
        f"selective, {found.n_direction_selective} for direction and "
        f"{found.n_orientation_selective} for orientation. "
        f"Of the {len(tuned)} with a published index above 0.25, "
        f"{below([row.selective_p for row in rows])} are selective by p and "
        f"{below([row.selective_q for row in rows])} by q, and "
        f"{share([near(found.neurons[i].preferred_degrees, i, 30) for i in tuned])} have the "
        "published direction to within 30 degrees."
    )
    for each in analyses.ensembles_among(*given, "responses").ensembles:
        if own := [i for i in map(int, each.neurons) if i in tuned]:
            agree = sum(near(each.preferred_degrees, i, 45) for i in own)
            degrees = each.preferred_degrees
            direction = "with no direction" if degrees is None else f"at {degrees:.0f} degrees"
            print(
                f"  An ensemble of {len(each.neurons)} {direction} holds {len(own)} of them, "
                f"{agree} within 45 degrees."
            )


def on_the_place_cell() -> None:
    folder = data_folder() / "experiments" / "place_cell"
    trace, frames_s, position, times_s = (
        loadmat(folder / f"{name}.mat")[name].ravel()
        for name in ("ca_trace", "ca_time", "behav_vec", "behav_time")
    )
    rate = (len(trace) - 1) / np.ptp(frames_s)
    firing = Firing.of(fit(trace, rate))
    # Frames were dropped here and there, so a time is put on the frames' clock by its frame.
    on_frames_s = np.interp(times_s, frames_s, np.arange(len(trace)) / rate)
    found, *shifted = (
        analyses.tuning_of(firing, Behaviour(np.roll(position, shift)[:, None], on_frames_s), [20])
        for shift in np.linspace(0, len(position), 101)[:-1].astype(int)
    )
    print(
        f"\nPlace cell: the peak is at {found.peak[0]:.0f} cm, with "
        f"{found.information_bits_per_spike:.2f} bits a spike (chance: "
        f"{found.chance_bits_per_spike:.2f}) and p = {found.tuning_p:.2g}. Of {len(shifted)} "
        f"shifts of the behaviour, {below([each.tuning_p for each in shifted])} are tuned."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fits", type=int, default=74, help="For each design.")
    parser.add_argument("--preset", default="default", help="For the fits with random labels.")
    parser.add_argument("--parts", nargs="+", default=PARTS, choices=PARTS)
    given = parser.parse_args()
    runs = (
        lambda: on_random_labels(given.fits, Settings(preset=given.preset)),
        lambda: on_trains(3),
        on_a_large_recording,
        on_the_retina,
        on_the_place_cell,
    )
    for part, run in zip(PARTS, runs, strict=True):
        if part in given.parts:
            run()


if __name__ == "__main__":
    main()
