"""`fcam demo`: a simulated neuron, so that the answer can be held against the truth."""

import numpy as np

from fcam.client import Client
from fcam_cli.pipeline.terminal import say, say_table, warn
from fcam_engine import simulate
from fcam_engine.responses.trials import UNLABELLED
from fcam_engine.simulation import REPEATS, TRIAL_RATES_HZ, TRIALS

EFFECTS = {"up": "excited", "down": "inhibited", None: "no change shown"}


def run_demo(client: Client) -> None:
    neuron = simulate(TRIALS)
    labels = np.array(neuron.groups.labels)[neuron.groups.codes]
    job = client.submit(neuron.trace, neuron.frame_rate_hz, groups=labels, name="Simulated neuron")
    say(f"Fitting a simulated neuron that saw four stimuli, {REPEATS} times each.", "bold")
    job.wait()
    summary, rates = job.result(), {rate.group: rate for rate in job.firing_rates()}
    effects = {group.group: EFFECTS[group.change] for group in job.responses().groups}
    assert neuron.action_potentials is not None and summary.n_action_potentials
    total = summary.n_action_potentials
    say()
    say(
        f"It fired {neuron.action_potentials.sum()} action potentials. From its trace alone, fcam "
        f"counts {total.mean:.0f} (95% interval {total.lower:.0f} to {total.upper:.0f})."
    )
    rows = [
        [
            "(at rest)" if label == UNLABELLED else label,
            f"{true_hz:.2f}",
            f"{rates[label].spike_rate_hz:.2f}",
            f"{rates[label].spike_rate_hz_lower:.2f} to {rates[label].spike_rate_hz_upper:.2f}",
            effects.get(label, ""),
        ]
        for label, true_hz in TRIAL_RATES_HZ.items()
    ]
    say_table(("Stimulus", "True rate (Hz)", "Firing rate (Hz)", "95% interval", "Response"), rows)
    clusters = (
        " + ".join("rest" if label == UNLABELLED else label for label in cluster)
        for cluster in job.clusters().distributional.partition
    )
    say(f"Grouped by the activity that they evoke: {' | '.join(clusters)}.")
    for warning in summary.warnings:
        warn(warning.message)
    say()
    say("Next: `make serve` (or `fcam serve`), and open http://127.0.0.1:8000 in a browser.")
