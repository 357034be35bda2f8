"""The paper's simulation study: `python -m benchmarks.simulation_study [SETS]`, 50 sets by default.

L0 and L1 are given the true gamma, and for each set the tuning that makes the fewest errors.
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from oasis.oasis_methods import oasisAR1

from benchmarks.l0 import l0_jumps
from benchmarks.recordings import PLOTS, authors_simulations
from benchmarks.running import COLOURS, on_all_cores, print_table
from benchmarks.scores import SimulationScore, score_simulation
from fcam_engine import Settings, fit, simulate
from fcam_engine.simulation import SCENARIOS, Simulation

PAPER_SCENARIOS = ("paper-1", "paper-2", "paper-3")
PRIORS = {
    "fCAM": {},
    **{f"hA = {h}": {"amplitude": {"shape": h, "rate": h}} for h in (3, 4, 6, 8)},
    "CAM": {"mixture": "dirichlet_process"},
}
METHODS = (*PRIORS, "L0", "L1")

Scores = dict[str, dict[str, list[SimulationScore]]]


def run(task: tuple[str, str, Simulation]) -> SimulationScore:
    method, scenario, truth = task
    gamma, fired = SCENARIOS[scenario].gamma, truth.amplitudes > 0
    if method == "L0":
        calls = (l0_jumps(truth.trace, gamma, cost) > 0 for cost in np.geomspace(0.01, 0.15, 16))
    elif method == "L1":
        jumps = (oasisAR1(truth.trace, gamma, lam=cost)[1] for cost in np.linspace(0, 0.4, 9))
        calls = (each > size for each in jumps for size in np.linspace(0.01, 0.4, 40))
    else:
        settings = Settings(priors=PRIORS[method])
        return score_simulation(fit(truth.trace, 30, truth.groups, settings=settings), truth)
    return SimulationScore(min(int(np.sum(called != fired)) for called in calls))


def score_all(sets: dict[str, list[Simulation]], methods: tuple[str, ...]) -> Scores:
    tasks = [(m, scenario, each) for m in methods for scenario in sets for each in sets[scenario]]
    done = iter(on_all_cores(run, tasks))
    return {
        m: {scenario: [next(done) for _ in sets[scenario]] for scenario in sets} for m in methods
    }


def print_scores(scores: Scores) -> None:
    rows = []
    for method, by_scenario in scores.items():
        sets = list(by_scenario.values())
        every = [score for own in sets for score in own]
        errors = " / ".join(str(sum(score.errors for score in own)) for own in sets)
        right = f"{sum(score.group_index == 1 for score in every)} of {len(every)}"
        index = " / ".join(f"{np.mean([s.amplitude_index for s in own]):.3f}" for own in sets)
        clustering = (right, index) if method in PRIORS else ("", "")
        rows.append((method, errors, sum(score.errors for score in every), *clustering))
    print_table(
        ("Method", "Errors by scenario", "In all", "Partitions right", "Amplitude ARI"), rows
    )


def boxes(axes: Axes, values: dict[str, list[float]]) -> None:
    drawn = axes.boxplot(
        list(values.values()),
        tick_labels=list(values),
        patch_artist=True,
        medianprops={"color": "black"},
    )
    for box, colour in zip(drawn["boxes"], COLOURS, strict=False):
        box.set_facecolor(colour)
    axes.tick_params(axis="x", rotation=60)


def plot(scores: Scores, sets: dict[str, list[Simulation]]) -> None:
    errors, row = plt.subplots(1, 3, figsize=(10, 3.4), layout="constrained", sharey=True)
    indices, grid = plt.subplots(
        2, 3, figsize=(10, 5.4), layout="constrained", sharex=True, sharey="row"
    )
    for column, scenario in enumerate(sets):
        own = {method: by_scenario[scenario] for method, by_scenario in scores.items()}
        n_frames = len(sets[scenario][0].trace)
        boxes(row[column], {m: [100 * s.errors / n_frames for s in own[m]] for m in METHODS})
        boxes(grid[0, column], {m: [s.group_index for s in own[m]] for m in PRIORS})
        boxes(grid[1, column], {m: [s.amplitude_index for s in own[m]] for m in PRIORS})
        grid[1, column].set_xticks(range(1, len(PRIORS) + 1), PRIORS)
        for axes in (row[column], grid[0, column]):
            axes.set_title(f"Scenario {column + 1}")
    row[0].set_ylabel("Frames misclassified (%)")
    grid[0, 0].set_ylabel("Adjusted Rand index,\ngroups")
    grid[1, 0].set_ylabel("Adjusted Rand index,\namplitudes")
    errors.savefig(PLOTS / "misclassification.png", dpi=100)
    indices.savefig(PLOTS / "rand-index.png", dpi=100)


def main(n_sets: int = 50) -> None:
    sets = {name: [simulate(name, seed=seed) for seed in range(n_sets)] for name in PAPER_SCENARIOS}
    scores = score_all(sets, METHODS)
    print_scores(scores)
    plot(scores, sets)
    if theirs := authors_simulations():
        print("\nThe sets from the authors' generator:")
        print_scores(score_all(theirs, ("fCAM", "CAM", "L0", "L1")))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
