"""The methods of what follows the fits: who was left out, and how responses were tested."""

from collections import Counter
from collections.abc import Iterator, Sequence

from fcam.report.phrases import counted, listed, rounded
from fcam.schemas.inspection import Skipped
from fcam_engine.responses.answers import BatchTuning, Ensembles, TrialDesign

BY_CHOICE = "It was left out "
MOST_REASONS = 4

SELECTIVITY_TESTS = {
    "trials": "on square-root counts, by permuting the stimulus labels among neighbouring trials",
    "runs": "on square-root counts, by permuting the stimulus labels among runs of like trials",
    "blocks": "by an F test with a dispersion from blocks of time, as the trials were too few",
}
INDICES = {
    "directions": (
        "The direction index is the length of the rates' vector sum over their plain sum, and the "
        "orientation index is the same with doubled angles."
    ),
    "orientations": "The orientation index is one less the circular variance of the rates.",
}
BENJAMINI_HOCHBERG = (
    "Benjamini Y, Hochberg Y (1995). Controlling the false discovery rate: a practical and "
    "powerful approach to multiple testing. Journal of the Royal Statistical Society B 57(1), "
    "289-300."
)


def left_out(skipped: Sequence[Skipped]) -> Iterator[str]:
    reasons = Counter(each.reason.removesuffix(".") for each in skipped if each.neuron)
    for reason in [reason for reason in reasons if reason.startswith(BY_CHOICE)]:
        n = reasons.pop(reason)
        why = reason.removeprefix(BY_CHOICE)
        yield f"We left out {counted(n, 'neuron')} {why}."
    if reasons:
        # A reason may go on to give a remedy, which a paper has no use for.
        given = [f"{n:,}: “{reason.split('. ')[0]}”" for reason, n in reasons.most_common()]
        others = ["others"] if len(given) > MOST_REASONS else []
        yield (
            f"Of the regions in the file, {reasons.total():,} "
            f"{'was' if reasons.total() == 1 else 'were'} not fitted "
            f"({'; '.join(given[:MOST_REASONS] + others)})."
        )


def testing(design: TrialDesign, *, responsiveness: bool, over_neurons: bool) -> Iterator[str]:
    """`responsiveness` says whether the design allowed that test."""
    yield _windows(design)
    if responsiveness:
        yield (
            "A neuron was responsive if its firing was locked to the onsets, tested by rotating "
            "each trial in time at random"
            + (
                ", or if it differed between stimuli (Simes's rule)."
                if design.selectivity_test
                else "."
            )
        )
    if responsiveness and design.baseline_s:
        yield (
            "Each stimulus's change from the baseline was tested by the same rotations, with the "
            "false discovery rate held over the stimuli."
        )
    if design.selectivity_test:
        yield f"Selectivity was tested {SELECTIVITY_TESTS[design.selectivity_test]}."
    if responsiveness or design.selectivity_test:
        yield (
            "The false discovery rate over the neurons was held at 5% (Benjamini and Hochberg, "
            "1995)."
            if over_neurons
            else "The level of significance was 0.05."
        )
    if design.angles:
        yield INDICES[design.angles]
        if design.selectivity_test in ("trials", "runs"):
            yield "Each index was tested by its own harmonic, in the same permutations."


def _windows(design: TrialDesign) -> str:
    def span(edges: list[float]) -> str:
        return f"{rounded(edges[0])} to {rounded(edges[1])} s"

    window = f"from {span(design.window_s)} after onset" if design.window_s else "over its length"
    parts = [f"In each of {counted(design.n_trials, 'trial')}, the response was measured {window}"]
    if design.longest_latency_s > 0:
        parts.append(
            f"allowing for a latency of up to {rounded(design.longest_latency_s, 2)} s (which "
            "the tests take into account)"
        )
    if design.baseline_s:
        parts.append(f"against a baseline from {span(design.baseline_s)}")
    return ", ".join(parts) + "."


def tuning_to(name: str, tuning: BatchTuning) -> str:
    bins = " by ".join(str(len(edges) - 1) for edges in tuning.edges)
    return (
        f"Rates against {name} were spikes over occupancy in {bins} bins, and tuning was tested by "
        "comparing Skaggs's information with that under circular shifts of the behaviour, as a "
        "whole and in quarters."
    )


def grouping(found: Ensembles) -> Iterator[str]:
    kinds = {ensemble.kind for ensemble in found.ensembles}
    grounds = [
        *(["of their mean responses (refined by k-means)"] if "responses" in kinds else []),
        *(["of the activity that the trials do not explain"] if "activity" in kinds else []),
    ]
    if grounds:
        yield (
            "Neurons were grouped by average-linkage clustering of the correlations "
            f"{listed(grounds)}, and each pairing was checked by resampling."
        )
