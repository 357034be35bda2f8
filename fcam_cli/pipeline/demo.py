"""`fcam demo`: a simulated neuron, so that the answer can be held against the truth."""

import numpy as np

from fcam.client import Client
from fcam_cli.pipeline.printing import print_rates
from fcam_cli.pipeline.terminal import say, warn
from fcam_engine import simulate


def run_demo(client: Client) -> None:
    neuron = simulate("example")
    labels = np.array(neuron.groups.labels)[neuron.groups.codes]
    job = client.submit(neuron.trace, neuron.frame_rate_hz, groups=labels, name="Simulated neuron")
    say(f"Posted a simulated neuron, {neuron.trace.size:,} frames, as job {job.id}.", "bold")
    job.wait()
    say()
    summary = job.result()
    say(" ".join(job.report().findings))
    print_rates(job.firing_rates(), summary.counts)
    for warning in summary.warnings:
        warn(warning.message)

    true = set(np.flatnonzero(neuron.amplitudes).tolist())
    called = {spike.frame for spike in job.spikes()}
    say()
    say(
        f"The simulation holds {len(true)} spikes. {len(true & called)} were found in the right "
        f"frame, and {len(called - true)} others were called."
    )
    say("Next: `make serve` (or `fcam serve`), and open http://127.0.0.1:8000 in a browser.")
