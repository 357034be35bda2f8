"""Whether each rule of the counting earns its place: `python -m benchmarks.rules`.

Every recording is sampled once, and counted under other values of one rule at a time. Each set is
then scored with the value that is best on all the other sets.
"""

from collections import defaultdict
from dataclasses import dataclass, fields, replace
from functools import cache

import numpy as np

from benchmarks import recordings, scores
from benchmarks.recordings import GroundTruth
from benchmarks.running import on_all_cores, print_table
from fcam_engine import Groups, Settings
from fcam_engine.calibration.calibrate import calibrate
from fcam_engine.counting.answers import summarise_counts
from fcam_engine.counting.counts import count
from fcam_engine.counting.rules import RULES, Rules
from fcam_engine.fdr import pps_threshold
from fcam_engine.population import pooled
from fcam_engine.presets import with_preset
from fcam_engine.stages import sample
from fcam_engine.summaries.outcome import Outcome
from fcam_engine.summaries.result import summarise

FACTORS = (0.7, 1.0, 1.4)
TRIALS = {  # what a rule is for, and its value when it is left out
    "curvature": ("course", 0.0),
    "busy": ("course", 0.0),
    "stray": ("course", 0.0),
    "least_spike": ("list", 1.0),
    "large_event": ("total", 1.0),
    "interneuron": ("total", 1.0),
    "trust": ("total", 1.0),
    "gain_in_noise": ("pair", 0.0),
    "pooling": ("between", 0.0),
    "over_one_hump": ("label", -np.inf),
    "over_a_blur": ("label", -np.inf),
    "resolved_spread": ("label", np.inf),
    "distinct": ("label", 0.0),
    "dense_clarity": ("course", 0.0),
    "dense_rise": ("course", 0.0),
    "dense_width_s": ("course", 0.0),
    "dense_decay_s": ("course", 1.0),
    "dense_rest": ("course", 0.0),
    "dense_curvature": ("course", 0.0),
}


@dataclass(frozen=True)
class Sampled:
    truth: GroundTruth
    outcome: Outcome

    @classmethod
    def of(cls, truth: GroundTruth, **chosen):
        settings = with_preset(Settings(**chosen))
        calibrated = calibrate(truth.trace, None, truth.frame_rate_hz, 0.0, settings)
        outcome = sample(calibrated, Groups.single(len(truth.trace)))
        fewer = replace(outcome.posterior, draws=outcome.posterior.draws.at_most(48))
        return cls(truth, Outcome(calibrated, fewer, count(calibrated, fewer)))

    @property
    def calibration(self):
        return summarise(self.outcome).summary.calibration

    def counted(self, rules: Rules, given=None):
        calibrated, posterior = (
            replace(self.outcome.calibrated, given=given),
            self.outcome.posterior,
        )
        counts = count(calibrated, posterior, rules=rules)
        return summarise_counts(calibrated, posterior, counts, np.random.default_rng(0))

    def error(self, rules: Rules, given=None) -> float:
        return (self.counted(rules, given).total.mean + 1e-9) / len(self.truth.spike_times_s)


def closeness(ratio):
    """Like being within a factor of 1.5, but smooth."""
    return 1 / (1 + (np.log(ratio + 1e-12) / np.log(1.5)) ** 4)


def score_of_cell(cell: Sampled, aim: str, rules: Rules) -> float:
    counted, truth = cell.counted(rules), cell.truth
    if aim == "label":  # A wrong `resolved` outweighs nine right ones.
        covered = counted.total.lower <= len(truth.spike_times_s) <= counted.total.upper
        calibrated, posterior = cell.outcome.calibrated, cell.outcome.posterior
        return count(calibrated, posterior, rules=rules).yardstick.resolved * (1 if covered else -9)
    if aim == "total":
        return closeness(counted.total.mean / len(truth.spike_times_s))
    if aim == "list":
        chances = counted.listing.probability
        listed = counted.listing.position[chances > pps_threshold(chances, 0.05)]
        return scores.match(listed / truth.frame_rate_hz, truth).f1
    score = max(scores.correlations(counted.of_frame, truth, native=True).values())
    if halves := scores.busier_windows(truth):
        quiet, busy = (counted.of_frame[halves[0] == k].sum() + 1e-9 for k in (0, 1))
        score += 0.25 * (closeness(busy / quiet / halves[1]) - 1)
    return score


def tried(aims: set[str], score) -> dict[str, list[float]]:
    """For each rule with one of these aims: without it, and then at each of FACTORS."""
    score = cache(score)
    return {
        name: [
            score(aim, replace(RULES, **{name: value}))
            for value in (off, *(factor * getattr(RULES, name) for factor in FACTORS))
        ]
        for name, (aim, off) in TRIALS.items()
        if aim in aims
    }


def of_population(named: tuple[str, list[GroundTruth]]) -> dict[str, list[float]]:
    name, truths = named
    kind = "interneuron" if "interneurons" in name else "principal"
    typed = [Sampled.of(each, cell_type=kind) for each in truths]
    untyped = [Sampled.of(each) for each in truths] if kind == "interneuron" else typed
    usual = pooled([each.calibration for each in typed], kind)

    def score(aim: str, rules: Rules) -> float:
        if aim == "between":
            totals = [each.counted(rules, usual).total.mean for each in typed]
            return scores.between_neurons(totals, truths)
        cells = typed if aim in ("total", "label") else untyped
        return np.mean([score_of_cell(each, aim, rules) for each in cells])

    found = tried({"course", "list", "total", "between", "label"}, score)
    del found["pooling" if kind == "interneuron" else "interneuron"]
    return found


def of_pairs(pairs: list[tuple[GroundTruth, GroundTruth]]) -> dict[str, list[float]]:
    cells = [[Sampled.of(each) for each in pair] for pair in pairs]
    orders = [
        (first, first.calibration, second) for own in cells for first, second in (own, own[::-1])
    ]

    def score(_: str, rules: Rules) -> float:
        return np.mean(
            [
                closeness(second.error(rules, given) / first.error(rules))
                for first, given, second in orders
                if given.unit_amplitude
            ]
        )

    return tried({"pair"}, score)


def main() -> None:
    assert list(TRIALS) == [each.name for each in fields(Rules)]
    by_set = defaultdict(list)
    for name, pair in recordings.pairs().items():
        by_set[name[:4]].append(pair)
    sets = on_all_cores(of_population, list(recordings.populations().items()))
    sets += on_all_cores(of_pairs, list(by_set.values()))
    rows = []
    for name, (aim, _) in TRIALS.items():
        table = np.array([own[name] for own in sets if name in own])
        chosen = (table.sum(axis=0) - table)[:, 1:].argmax(axis=1) + 1
        gains = table[np.arange(len(table)), chosen] - table[:, 0]
        better = f"{np.sum(gains > 0)} of {len(gains)}"
        rows.append((name, str(getattr(RULES, name)), aim, f"{gains.mean():+.4f}", better))
    print_table(("Rule", "Value", "For", "Gain on the sets left out", "Sets that gain"), rows)


if __name__ == "__main__":
    main()
