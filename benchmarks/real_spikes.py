"""Accuracy and speed on spikes recorded electrically: `python -m benchmarks.real_spikes`.

One core does all, so that the CPU times of fcam, OASIS and a pass come from one run.
"""

import time
from collections import Counter
from dataclasses import dataclass

import matplotlib.pyplot as plt
import numpy as np
from oasis.functions import deconvolve

from benchmarks.recordings import PLOTS, GroundTruth, ground_truth, pass_seconds
from benchmarks.running import COLOURS, print_table
from benchmarks.scores import Matching, correlations, false_share, match, set_correlation
from fcam_engine import Settings, fit
from fcam_engine.compilation import warm_up
from fcam_engine.results import Summary

FDRS = (0.01, 0.05, 0.1, 0.2)
POOR_R, POOR_F1 = 0.75, 0.5


@dataclass(frozen=True)
class Outcome:
    correlations: dict[int, float]
    matchings: dict[float, Matching]
    summary: Summary
    true_count: int
    seconds: float
    pass_s: float

    @property
    def count_is_close(self) -> bool:
        return 1 / 1.5 <= self.summary.n_action_potentials.mean / self.true_count <= 1.5

    @property
    def is_covered(self) -> bool:
        count = self.summary.n_action_potentials
        return count.lower <= self.true_count <= count.upper

    @property
    def is_poor(self) -> bool:
        return max(self.correlations.values()) < POOR_R or self.matchings[0.05].f1 < POOR_F1


Sets = dict[str, list[Outcome]]


def run(recording: GroundTruth, preset: str, native: bool) -> Outcome:
    began = time.process_time()
    result = fit(recording.trace, recording.frame_rate_hz, settings=Settings(preset=preset))
    seconds = time.process_time() - began
    lists = {fdr: result.action_potentials(fdr).action_potentials for fdr in FDRS}
    return Outcome(
        correlations(result.frames.spike_rate_hz, recording, native),
        {fdr: match([each.time_s for each in own], recording) for fdr, own in lists.items()},
        result.summary,
        len(recording.spike_times_s),
        seconds,
        pass_seconds(recording.trace),
    )


def run_all(folder: str, preset: str = "default") -> Sets:
    native, sets = folder == "native_rate", ground_truth(folder)
    return {name: [run(each, preset, native) for each in own] for name, own in sets.items()}


def run_oasis(folder: str) -> tuple[dict[str, float], float]:
    """Each set's r, and the CPU time of all."""
    scores, seconds = {}, 0.0
    for name, recordings in ground_truth(folder).items():
        by_recording = []
        for each in recordings:
            began = time.process_time()
            spikes = deconvolve(each.trace, penalty=1, b_nonneg=False)[1]
            seconds += time.process_time() - began
            by_recording.append(correlations(spikes, each, folder == "native_rate"))
        scores[name] = set_correlation(by_recording)
    return scores, seconds


def set_scores(outcomes: list[Outcome], fdr: float = 0.05) -> tuple[float, float, float]:
    """r, F1 and the share that is false."""
    matchings = [each.matchings[fdr] for each in outcomes]
    r = set_correlation([each.correlations for each in outcomes])
    return r, float(np.median([each.f1 for each in matchings])), false_share(matchings)


def mean_scores(sets: Sets, fdr: float = 0.05) -> list[float]:
    return list(np.mean([set_scores(outcomes, fdr) for outcomes in sets.values()], axis=0))


def of_kind(sets: dict, interneurons: bool) -> dict:
    return {name: own for name, own in sets.items() if ("interneurons" in name) == interneurons}


def flat(sets: Sets) -> list[Outcome]:
    return [outcome for outcomes in sets.values() for outcome in outcomes]


def headline(sets: Sets) -> dict[str, float]:
    every, principal = flat(sets), of_kind(sets, interneurons=False)
    resolved = [each for each in every if each.summary.counts == "resolved"]
    counts = [each.summary.n_action_potentials for each in resolved]
    return {
        **dict(zip(("r", "F1", "False"), mean_scores(principal), strict=True)),
        "Counts within 1.5": np.mean([each.count_is_close for each in flat(principal)]),
        "r, interneurons": mean_scores(of_kind(sets, interneurons=True))[0],
        "Interval holds the count": np.mean([each.is_covered for each in every]),
        "Resolved": len(resolved),
        "Resolved: interval holds": sum(each.is_covered for each in resolved),
        "Resolved: upper over lower": np.median([c.upper / c.lower for c in counts] or [np.nan]),
        "Converged": np.mean([each.summary.converged for each in every]),
        "CPU seconds": sum(each.seconds for each in every),
        "Passes": round(sum(each.seconds for each in every) / sum(each.pass_s for each in every)),
        "Passes of the dearest": round(max(each.seconds / each.pass_s for each in every)),
    }


def print_warnings(every: list[Outcome]) -> None:
    rows = []
    for warned in (True, False):
        own = [each for each in every if bool(each.summary.warnings) == warned]
        r = np.median([max(each.correlations.values()) for each in own])
        f1 = np.median([each.matchings[0.05].f1 for each in own])
        rows.append((warned, len(own), r, f1, sum(each.is_poor for each in own)))
    print_table(("Warned", "Recordings", "Median r", "Median F1", "Poor"), rows)
    print(Counter(warning.code for each in every for warning in each.summary.warnings))


def plot(ours: Sets, oasis: dict[str, float]) -> None:
    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4.2), layout="constrained")
    scores = [set_scores(outcomes)[0] for outcomes in ours.values()]
    left.plot(scores, list(ours), "o", color=COLOURS[0], label="fcam")
    left.plot(list(oasis.values()), list(oasis), "s", color=COLOURS[1], label="OASIS")
    left.set(xlabel="Correlation with the true spikes (median)")
    left.legend()
    for kind, colour in (("relative", COLOURS[6]), ("resolved", COLOURS[0])):
        own = [each for each in flat(ours) if each.summary.counts == kind]
        found = [each.summary.n_action_potentials.mean for each in own]
        right.loglog([each.true_count for each in own], found, "o", color=colour, label=kind)
    right.axline((100, 100), (1000, 1000), color="black", linestyle=":")
    right.set(xlabel="Action potentials recorded electrically", ylabel="Counted by fcam")
    right.legend()
    figure.savefig(PLOTS / "real-spikes.png", dpi=100)


def main() -> None:
    warm_up()
    ours, fast = run_all("native_rate"), run_all("native_rate", "fast")
    oasis, oasis_s = run_oasis("native_rate")
    rows = [(name, len(own), oasis[name], *set_scores(own)) for name, own in ours.items()]
    print_table(("Set", "Recordings", "OASIS r", "r", "F1", "False"), rows)
    default, quick = headline(ours), headline(fast)
    print_table(("", "Default", "fast"), [(name, default[name], quick[name]) for name in default])
    oasis_r = np.mean(list(of_kind(oasis, interneurons=False).values()))
    passes = oasis_s / sum(each.pass_s for each in flat(ours))
    print(f"\nOASIS: r {oasis_r:.3f}, {oasis_s:.2f} s, {passes:.0f} passes")
    principal = of_kind(ours, interneurons=False)
    rows = [(str(fdr), *mean_scores(principal, fdr)[1:]) for fdr in FDRS]
    print_table(("Nominal FDR", "F1", "False"), rows)
    print_warnings(flat(ours))
    plot(ours, oasis)
    at_30_hz = mean_scores(run_all("ground_truth"))
    print_table(("At 30 Hz: r", "F1", "False"), [at_30_hz])


if __name__ == "__main__":
    main()
