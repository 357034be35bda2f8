"""What was found, in a few sentences that claim no more than the intervals allow."""

from collections import Counter
from collections.abc import Iterator

from fcam_engine.results import DistributionalClusters, GroupRate, Summary
from fcam_io.report.phrases import counted, duration, percent, probability, quoted, rounded
from fcam_io.schemas.batches import BatchSummary

MOST_CLUSTERS_NAMED = 3
LIKELY = 0.5


def neuron_findings(
    summary: Summary, rates: list[GroupRate], clusters: DistributionalClusters
) -> Iterator[str]:
    if not summary.converged:
        yield "The chains did not converge, so these findings are provisional."
    observed = duration((summary.n_frames - summary.n_missing) / summary.frame_rate_hz)
    level = f"at a false discovery rate of {percent(summary.fdr)}"
    if summary.n_spikes == 0:
        yield f"No spikes were found in {observed}, {level}."
        return
    yield f"Found {counted(summary.n_spikes, 'spike')} in {observed}, {level}."
    if len(rates) == 1:
        seen, expected = rates[0].rate_hz, rates[0].expected_rate_hz
        bounds = f"{rounded(expected.lower, 2)} to {rounded(expected.upper, 2)}"
        yield f"The firing rate was {rounded(seen.mean, 2)} Hz (95% interval {bounds})."
        return
    yield _contrast(rates, clusters.partition)
    chance = probability(clusters.probability)
    if clusters.probability >= LIKELY:
        yield f"The neuron's {_grouping(clusters.partition)} (probability {chance})."
    else:
        yield f"No one grouping of the stimuli is likely: the best has probability {chance}."


def recording_findings(summary: BatchSummary) -> Iterator[str]:
    fitted = [neuron for neuron in summary.neurons if neuron.status == "succeeded"]
    active = [neuron for neuron in fitted if neuron.n_spikes]
    spikes = counted(sum(neuron.n_spikes or 0 for neuron in active), "spike")
    yield f"Found {spikes} in {len(active):,} of {counted(len(fitted), 'neuron')}."
    if unfitted := len(summary.neurons) - len(fitted):
        yield f"There is no result for {counted(unfitted, 'other')}."
    if doubtful := sum(bool(neuron.warnings) for neuron in fitted):
        yield f"There are warnings to check for {counted(doubtful, 'neuron')}."
    if len(summary.groups) > 1 and active:
        partitions = Counter(tuple(map(tuple, neuron.partition or ())) for neuron in active)
        [(commonest, n_neurons)] = partitions.most_common(1)
        grouping = _grouping([list(cluster) for cluster in commonest])
        yield f"Most often, in {counted(n_neurons, 'neuron')} with spikes, the {grouping}."


def _contrast(rates: list[GroupRate], partition: list[list[str]]) -> str:
    """The extremes of many rates differ by chance, so the clusters must also tell them apart."""
    ranked = sorted(rates, key=lambda rate: rate.rate_hz.mean)
    lowest, highest = ranked[0], ranked[-1]
    alike = any({lowest.group, highest.group} <= set(cluster) for cluster in partition)
    if alike or highest.expected_rate_hz.lower <= lowest.expected_rate_hz.upper:
        low, high = (rounded(rate.rate_hz.mean, 2) for rate in (lowest, highest))
        return f"The firing rate lay between {low} and {high} Hz."
    most, least = (
        f"{quoted([rate.group])} ({rounded(rate.rate_hz.mean, 2)} Hz)" for rate in (highest, lowest)
    )
    return f"The firing rate was highest under {most} and lowest under {least}."


def _grouping(partition: list[list[str]]) -> str:
    shared = [cluster for cluster in partition if len(cluster) > 1]
    if len(partition) == 1:
        return "response could not be told apart between the stimuli"
    if not shared:
        return "response was different under each stimulus"
    kinds = f"responses were of {len(partition)} kinds"
    if len(shared) > MOST_CLUSTERS_NAMED:
        return kinds
    return f"{kinds}, alike under {', and under '.join(map(quoted, shared))}"
