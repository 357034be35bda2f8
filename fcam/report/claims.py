"""What may be said about stimuli. Every sentence here rests on a test over trials.

The order of the rates, `probability_greater` and the model's partition are never grounds for one,
and a test that fails is reported as having shown nothing, never as showing that stimuli are alike.
"""

from collections import Counter
from collections.abc import Iterator, Sequence

from fcam.report.phrases import counted, listed, p_value, quoted, rate, share_of
from fcam_engine.responses.answers import (
    BatchResponses,
    BatchTuning,
    Ensembles,
    NeuronResponses,
    TrialDesign,
)
from fcam_engine.responses.discoveries import holds
from fcam_engine.responses.significance import LEVEL
from fcam_engine.results import Notice

MOST_STIMULI = 8
"""That get a sentence each."""
_UNCOUNTED = (
    "action potential stands out, so the response is seen in the trace alone, and could be stray "
    "light."
)


def about_neuron(neuron: NeuronResponses, design: TrialDesign) -> Iterator[str]:
    if not design.n_trials:
        return
    trials, several = _trials(design), len(design.groups) > 1
    stimuli = "the stimuli" if several else quoted(design.groups)
    if neuron.responsive_p is None and neuron.selective_p is None:
        yield _untestable(design)
        return
    responds, selects = holds(neuron.responsive_p), holds(neuron.selective_p)
    if neuron.responsive_p is not None:
        test = f"{p_value(neuron.responsive_p)}; {trials}"
        if responds:
            change = {"up": " by firing more", "down": " by firing less", None: ""}[neuron.change]
            yield f"It responded to {stimuli}{'' if several else change} ({test})."
        elif not selects:  # joining two tests can leave a selective neuron just short
            yield f"No response to {stimuli} was shown ({test})."
    if several:
        yield from _changes(neuron)
        yield from _selectivity(neuron)
    if neuron.uncounted and (responds or selects):
        yield f"No {_UNCOUNTED}"


def _changes(neuron: NeuronResponses) -> Iterator[str]:
    effects = [
        f"{verb} by {quoted(labels)}"
        for sign, verb in (("up", "excited"), ("down", "inhibited"))
        if (labels := [group.group for group in neuron.groups if group.change == sign])
    ]
    if effects:
        yield f"Against its baseline, it was {', and '.join(effects)}."


def _selectivity(neuron: NeuronResponses) -> Iterator[str]:
    if neuron.selective_p is None:
        yield "These trials are too few to compare the stimuli."
        return
    test = p_value(neuron.selective_p)
    if neuron.selective_p >= LEVEL:
        yield f"No difference between the stimuli was shown ({test})."
        return
    yield f"Its rate differed between the stimuli ({test}){_extreme(neuron)}."
    along = neuron.preferred_orientation_degrees
    for kind, p, angle, index in (
        ("direction", neuron.direction_p, neuron.preferred_degrees, neuron.direction_index),
        ("orientation", neuron.orientation_p, along, neuron.orientation_index),
    ):
        if p is not None and p < LEVEL and angle is not None:
            yield (
                f"It was tuned to {kind} ({p_value(p)}), with a mean of {angle:.0f}° and an index "
                f"of {index:.2f}."
            )


def _extreme(neuron: NeuronResponses) -> str:
    if (found := _standing_out(neuron)) is None:
        return ""
    end, label = found
    [hertz] = (group.spike_rate_hz for group in neuron.groups if group.group == label)
    figure = f", at {rate(hertz)}" if hertz and neuron.counts == "resolved" else ""
    return f", and was {end} under {quoted([label])}{figure}"


def _standing_out(neuron: NeuronResponses) -> tuple[str, str] | None:
    """The highest of several like rates means nothing, where one stimulus silences the neuron."""
    if neuron.preferred is None:
        return None
    ranked = sorted((g.spike_rate_hz.mean**0.5, g.group) for g in neuron.groups if g.spike_rate_hz)
    roots = [root for root, _ in ranked]
    dips = len(roots) > 2 and roots[1] - roots[0] > 2 * (roots[-1] - roots[1])
    return ("lowest", ranked[0][1]) if dips else ("highest", neuron.preferred)


def _untestable(design: TrialDesign) -> str:
    if design.n_trials == len(design.groups) > 1:
        return (
            f"No response can be tested on {_trials(design)}, each shown once. The rates say how "
            "much firing there was under each, but not whether the stimulus or the time made it so."
        )
    return f"No response can be tested on {_trials(design)}."


def about_design(warnings: Sequence[Notice]) -> Iterator[str]:
    """The cautions without which a finding would mislead."""
    return (each.message for each in warnings if each.code in ("fixed_order", "p_floor"))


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
        yield _untestable(design)
        return
    yield (
        f"Of {counted(n, 'neuron')}, {listed(found)} ({_trials(design)}; false discovery rate "
        f"{LEVEL:.0%} over the neurons)."
    )
    tuned = {
        "direction": responses.n_direction_selective,
        "orientation": responses.n_orientation_selective,
    }
    if responses.n_selective and (kinds := [f"to {k} in {n:,}" for k, n in tuned.items() if n]):
        yield f"Of the selective neurons, tuning was shown {listed(kinds)}."
    yield from _by_stimulus(responses)
    preferences = Counter(filter(None, map(_standing_out, responses.neurons)))
    if max(preferences.values(), default=0) > 1 and not design.angles:
        commonest = [
            f"{end} under {quoted([label])} in {k:,}"
            for (end, label), k in preferences.most_common(3)
        ]
        rest = preferences.total() - sum(k for _, k in preferences.most_common(3))
        others = [f"most unusual under another stimulus in {rest:,}"] if rest else []
        yield f"Of the selective neurons, the rate was {listed(commonest + others)}."
    if faint := sum(
        row.uncounted and (holds(row.responsive_q) or holds(row.selective_q))
        for row in responses.neurons
    ):
        yield f"In {faint:,} of them no {_UNCOUNTED}"
    yield from about_design(responses.warnings)


def _by_stimulus(responses: BatchResponses) -> Iterator[str]:
    if len(responses.groups) > MOST_STIMULI or responses.design.angles:
        signs = [{group.change for group in row.groups} for row in responses.neurons]
        up, down = (sum(sign in own for own in signs) for sign in ("up", "down"))
        counts = [("at least one stimulus", up, down)]
    else:
        counts = [
            (quoted([g.group]), g.n_excited or 0, g.n_inhibited or 0) for g in responses.groups
        ]
    if effects := [f"{who} {_moved(up, down)}" for who, up, down in counts if up or down]:
        yield f"Against the baseline, {'; '.join(effects)}."


def _moved(up: int, down: int) -> str:
    return listed([f"{verb} {n:,}" for verb, n in (("excited", up), ("inhibited", down)) if n])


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
