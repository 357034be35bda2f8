"""The readable summary of a finished job or batch."""

from collections import Counter
from collections.abc import Sequence
from statistics import quantiles

from fcam.client import Batch, Job
from fcam.pipeline.terminal import say, say_table, warn
from fcam_io.schemas.batches import BatchSummary

MOST_GROUPS = 20
MOST_NAMED = 5


def print_job(job: Job) -> None:
    summary, rates = job.result(), job.firing_rates()
    say(" ".join(job.report().findings))
    rows = [
        (
            rate.group,
            f"{rate.duration_s:,.0f}",
            f"{rate.n_spikes:,}",
            f"{rate.rate_hz:.3f}",
            f"{rate.expected_rate_hz_lower:.3f} to {rate.expected_rate_hz_upper:.3f}",
        )
        for rate in rates
    ]
    _print_groups(("Stimulus", "Time (s)", "Spikes", "Rate (Hz)", "95% interval"), rows)
    say(
        f"Decay time {summary.parameters.decay_time_s.mean:.2g} s. The chains "
        f"{'converged' if summary.converged else 'did not converge'} in "
        f"{summary.timing.iterations:,} iterations ({summary.timing.sampling_s:.1f} s)."
    )
    for warning in summary.warnings:
        warn(warning.message)


def print_reading(batch: Batch) -> None:
    """How the recording was read. It comes before the wait, so that a misreading costs little."""
    read = batch.state
    neurons = "1 neuron" if read.n_neurons == 1 else f"{read.n_neurons:,} neurons"
    say(f"{batch.name}: {neurons}, {read.n_frames:,} frames at {read.frame_rate_hz:g} Hz", "bold")
    if read.notes:
        say(" ".join(read.notes), "dim")
    labels = _some(read.groups) if len(read.groups) > 1 else "no labels, so one group"
    say(f"Stimuli: {labels}.", "dim")
    reasons = Counter(skipped.reason for skipped in read.skipped)
    for reason, _ in reasons.most_common(MOST_NAMED):
        names = [skipped.name for skipped in read.skipped if skipped.reason == reason]
        say(f"Left out {_some(names)}: {reason}", "dim")
    if len(reasons) > MOST_NAMED:
        say(f"{len(read.skipped):,} were left out in all; see summary.json.", "dim")
    for warning in read.warnings:
        warn(warning.message)


def print_batch(batch: Batch, summary: BatchSummary) -> None:
    if len(summary.neurons) == 1:
        print_job(batch.jobs()[0])
        return
    say(" ".join(batch.report().findings))
    fitted = [neuron.rates for neuron in summary.neurons if neuron.rates]
    rows = []
    for rates in zip(*fitted, strict=True):
        means = [rate.rate_hz.mean for rate in rates]
        low, median, high = quantiles(means, method="inclusive") if means[1:] else means * 3
        spikes = sum(rate.n_spikes for rate in rates)
        rows.append((rates[0].group, f"{spikes:,}", f"{median:.3f}", f"{low:.3f} to {high:.3f}"))
    _print_groups(("Stimulus", "Spikes", "Median rate (Hz)", "Middle half of the neurons"), rows)
    _print_concerns(summary)


def _print_groups(headings: tuple[str, ...], rows: Sequence[tuple[str, ...]]) -> None:
    say_table(headings, rows[:MOST_GROUPS])
    if len(rows) > MOST_GROUPS:
        say(f"The other {len(rows) - MOST_GROUPS:,} groups are in rates.csv.")


def _print_concerns(summary: BatchSummary) -> None:
    """Each kind of warning or failure once, with the neurons that have it."""
    by_code: dict[str, list[tuple[str, str]]] = {}
    for neuron in summary.neurons:
        for concern in (neuron.error,) if neuron.error else neuron.warnings:
            by_code.setdefault(concern.code, []).append((neuron.name, concern.message))
    for concerns in by_code.values():
        (first, message), others = concerns[0], [name for name, _ in concerns[1:]]
        warn(f"{first}: {message}" + (f" Likewise {_some(others)}." if others else ""))


def _some(names: list[str]) -> str:
    more = f" and {len(names) - MOST_NAMED:,} more" if len(names) > MOST_NAMED else ""
    return ", ".join(names[:MOST_NAMED]) + more
