"""The engine beside OASIS on spikes recorded electrically: `python -m benchmarks.real_spikes`."""

from collections import Counter
from dataclasses import dataclass

import matplotlib.pyplot as plt
import numpy as np
from numpy.typing import NDArray
from oasis.functions import deconvolve

from benchmarks.recordings import PLOTS, GroundTruth, ground_truth
from benchmarks.running import COLOURS, on_all_cores, print_table
from benchmarks.scores import correlations, meetings, set_correlation
from fcam_engine import Settings, fit

FDRS = (0.01, 0.05, 0.1, 0.2)
HELD_OUT = ("gcamp6f_allen", "gcamp8s", "jrgeco1a")
"""Not scored until the preprocessing had been designed on the other sets."""

VARIANTS = {
    "default": {},
    "no compression": {"preprocessing": {"compression": "none"}},
    "no baseline removal": {"preprocessing": {"baseline": "none"}},
    "no amplitude floor": {"priors": {"amplitude_floor": 0}},
    "none of the three": {
        "preprocessing": {"compression": "none", "baseline": "none"},
        "priors": {"amplitude_floor": 0},
    },
}


@dataclass(frozen=True)
class Outcome:
    correlations: list[float]
    meetings: dict[float, tuple[NDArray[np.bool_], NDArray[np.bool_]]]
    warnings: list[str]
    seconds: float
    count_ratio: float
    """The posterior mean number of spikes, over the true number."""


def run(task: tuple[str, GroundTruth]) -> Outcome:
    variant, recording = task
    result = fit(recording.trace, recording.frame_rate_hz, settings=Settings(**VARIANTS[variant]))
    calls = {fdr: [spike.time_s for spike in result.spikes(fdr).spikes] for fdr in FDRS}
    return Outcome(
        correlations(result.frames.activity, recording),
        {fdr: meetings(times, recording) for fdr, times in calls.items()},
        [warning.code for warning in result.summary.warnings],
        result.summary.timing.sampling_s,
        float(result.frames.pps.sum()) / len(recording.spike_times_s),
    )


def oasis_correlations(recording: GroundTruth) -> list[float]:
    return correlations(deconvolve(recording.trace, penalty=1, b_nonneg=False)[1], recording)


def set_scores(outcomes: list[Outcome], fdr: float = 0.05) -> tuple[float, float, float]:
    """r, the share of false calls, and recall."""
    true_calls, found = zip(*(outcome.meetings[fdr] for outcome in outcomes), strict=True)
    r = set_correlation([outcome.correlations for outcome in outcomes])
    return r, 1 - np.concatenate(true_calls).mean(), np.concatenate(found).mean()


def mean_scores(sets: list[list[Outcome]], fdr: float = 0.05) -> list[float]:
    return list(np.mean([set_scores(outcomes, fdr) for outcomes in sets], axis=0))


def variant_scores(sets: list[list[Outcome]]) -> list[float]:
    """Also the root mean square of the log of the count's ratio, and the time spent sampling."""
    every = [outcome for outcomes in sets for outcome in outcomes]
    count_error = np.sqrt(np.mean([np.log(outcome.count_ratio) ** 2 for outcome in every]))
    return [*mean_scores(sets), count_error, np.mean([outcome.seconds for outcome in every])]


def plot(ours: dict[str, list[Outcome]], oasis: dict[str, float]) -> None:
    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.6), layout="constrained")
    left.plot(
        [set_scores(outcomes)[0] for outcomes in ours.values()],
        list(ours),
        "o",
        color=COLOURS[0],
        label="fcam",
    )
    left.plot(list(oasis.values()), list(oasis), "s", color=COLOURS[1], label="OASIS")
    left.set(xlabel="Correlation with the true spikes (median)")
    left.legend()
    for colour, (name, outcomes) in zip(COLOURS, ours.items(), strict=False):
        right.plot(
            FDRS, [set_scores(outcomes, fdr)[1] for fdr in FDRS], "o-", color=colour, label=name
        )
    right.axline((0, 0), slope=1, color="black", linestyle=":")
    right.set(xlabel="Nominal false discovery rate", ylabel="Share of calls that were false")
    right.legend(fontsize="small")
    figure.savefig(PLOTS / "real-spikes.png", dpi=100)


def main() -> None:
    sets = ground_truth()
    tasks = [(variant, each) for variant in VARIANTS for group in sets.values() for each in group]
    done = iter(on_all_cores(run, tasks))
    outcomes = {v: {name: [next(done) for _ in sets[name]] for name in sets} for v in VARIANTS}
    ours = outcomes["default"]
    oasis = {
        name: set_correlation([oasis_correlations(each) for each in sets[name]]) for name in sets
    }

    rows = [(name, len(sets[name]), oasis[name], *set_scores(ours[name])) for name in sets]
    mean = ("mean", "", np.mean(list(oasis.values())), *mean_scores(list(ours.values())))
    print_table(("Set", "Recordings", "OASIS r", "r", "False", "Recall"), [*rows, mean])
    print_table(
        ("Nominal FDR", "False", "Recall"),
        [(str(fdr), *mean_scores(list(ours.values()), fdr)[1:]) for fdr in FDRS],
    )
    for title, names in (("Developed on", sets.keys() - HELD_OUT), ("Held out", HELD_OUT)):
        rows = [
            (variant, *variant_scores([by_set[name] for name in names]))
            for variant, by_set in outcomes.items()
        ]
        print_table((title, "r", "False", "Recall", "Count error", "Mean seconds"), rows)
    every = [outcome for group in ours.values() for outcome in group]
    print("\nWarnings:", dict(Counter(code for outcome in every for code in outcome.warnings)))
    print(
        "Seconds of sampling, median and most:",
        np.quantile([o.seconds for o in every], [0.5, 1]).round(2),
    )
    plot(ours, oasis)


if __name__ == "__main__":
    main()
