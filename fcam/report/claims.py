"""What may be said about stimuli. Every sentence here rests on a test over trials.

The order of the rates, `probability_greater` and the model's partition are never grounds for one,
and a test that fails is reported as having shown nothing, never as showing that stimuli are alike.
"""

from collections import Counter
from collections.abc import Iterator

from fcam.report.phrases import counted, listed, p_value, quoted, rate, share_of
from fcam_engine.responses.answers import (
    BatchResponses,
    BatchTuning,
    Ensembles,
    NeuronResponses,
    TrialDesign,
)
from fcam_engine.responses.significance import LEVEL

CLEAR_INDEX = 0.1
"""Below this, a mean angle is mostly noise."""


def about_neuron(neuron: NeuronResponses, design: TrialDesign) -> Iterator[str]:
    if not design.n_trials:
        return
    trials, several = _trials(design), len(design.groups) > 1
    stimuli = "the stimuli" if several else quoted(design.groups)
    if neuron.responsive_p is None and neuron.selective_p is None:
        yield f"No response can be tested on {trials}."
        return
    if neuron.responsive_p is not None:
        test = f"{p_value(neuron.responsive_p)}; {trials}"
        if neuron.responsive_p < LEVEL:
            change = {"up": " by firing more", "down": " by firing less", None: ""}[neuron.change]
            yield f"It responded to {stimuli}{change} ({test})."
        elif neuron.preferred is None:  # joining two tests can leave a selective neuron just short
            yield f"No response to {stimuli} was shown ({test})."
    if several:
        yield from _selectivity(neuron, design)


def _selectivity(neuron: NeuronResponses, design: TrialDesign) -> Iterator[str]:
    if neuron.selective_p is None:
        yield "These trials are too few to compare the stimuli."
        return
    test = p_value(neuron.selective_p)
    if neuron.preferred is None:
        yield f"No difference between the stimuli was shown ({test})."
        return
    [best] = (group for group in neuron.groups if group.group == neuron.preferred)
    in_hertz = best.spike_rate_hz if neuron.counts == "resolved" else None
    figure = f", at {rate(in_hertz)}" if in_hertz else ""
    yield (
        f"Its rate differed between the stimuli ({test}), and was highest under "
        f"{quoted([best.group])}{figure}."
    )
    angle, index = neuron.preferred_degrees, neuron.direction_index
    kind = "direction"
    if (neuron.orientation_index or 0) > (index or 0):
        angle, index = neuron.preferred_orientation_degrees, neuron.orientation_index
        kind = "orientation"
    if design.angles and angle is not None and index is not None and index >= CLEAR_INDEX:
        yield f"Its mean {kind} was {angle:.0f}°, with an index of {index:.2f}."


def about_recording(responses: BatchResponses) -> Iterator[str]:
    design, n = responses.design, responses.n_neurons
    if not design.n_trials:
        return
    stimuli = "the stimuli" if len(design.groups) > 1 else quoted(design.groups)
    were = "was" if responses.n_selective == 1 else "were"
    outcomes = [
        (responses.n_responsive, f"responded to {stimuli}", f"respond to {stimuli}"),
        (responses.n_selective, f"{were} selective", "be selective"),
    ]
    if responses.n_responsive == 0 and not responses.n_selective:
        del outcomes[1]
    found = [
        f"{share_of(number, n)} {did}" if number else f"none was shown to {do}"
        for number, did, do in outcomes
        if number is not None
    ]
    if not found:
        yield f"No response can be tested on {_trials(design)}."
        return
    yield (
        f"Of {counted(n, 'neuron')}, {listed(found)} ({_trials(design)}; false discovery rate "
        f"{LEVEL:.0%} over the neurons)."
    )
    changes = Counter(row.change for row in responses.neurons)
    if changes["down"]:
        yield f"Firing rose from baseline in {changes['up']:,}, and fell in {changes['down']:,}."
    preferences = Counter(row.preferred for row in responses.neurons if row.preferred is not None)
    if max(preferences.values(), default=0) > 1 and not design.angles:
        commonest = [f"{quoted([label])} in {k:,}" for label, k in preferences.most_common(3)]
        rest = preferences.total() - sum(k for _, k in preferences.most_common(3))
        others = [f"another stimulus in {rest:,}"] if rest else []
        yield f"Of the selective neurons, the rate was highest under {listed(commonest + others)}."


def about_ensembles(found: Ensembles) -> Iterator[str]:
    for kind, bond in (("responses", "responded alike"), ("activity", "fired together")):
        if own := [ensemble for ensemble in found.ensembles if ensemble.kind == kind]:
            members = counted(sum(len(ensemble.neurons) for ensemble in own), "neuron")
            yield f"In {counted(len(own), 'group')}, {members} {bond}."


def about_behaviour(name: str, tuning: BatchTuning) -> str:
    if tuning.n_neurons > 1:
        who = share_of(tuning.n_tuned, tuning.n_neurons) if tuning.n_tuned else "none"
        return (
            f"Tuning to {name} was shown in {who} of {counted(tuning.n_neurons, 'neuron')} (false "
            f"discovery rate {LEVEL:.0%})."
        )
    if (p := tuning.neurons[0].tuning_p) is None:
        return f"Tuning to {name} cannot be tested."
    shown = f"It was tuned to {name}" if p < LEVEL else f"No tuning to {name} was shown"
    return f"{shown} ({p_value(p)})."


def _trials(design: TrialDesign) -> str:
    trials = counted(design.n_trials, "trial")
    if len(design.groups) == 1:
        return trials
    return f"{trials} of {len(design.groups):,} {design.angles or 'stimuli'}"
