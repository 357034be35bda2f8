"""Sending recordings to a service, and handing over their results."""

from pathlib import Path

from fcam.client import Batch, Client
from fcam.experiment.choice import left_out_by
from fcam_cli.pipeline.errors import Exit, noting_failure, worst
from fcam_cli.pipeline.plan import Plan, Wanted
from fcam_cli.pipeline.printing import print_neurons, print_reading
from fcam_cli.pipeline.recordings import RecordingFiles
from fcam_cli.pipeline.saving import Results, save_results
from fcam_cli.pipeline.terminal import say
from fcam_engine.responses.options import Selection


def send_all(client: Client, paths: list[Path], plan: Plan, *, link: bool) -> Exit:
    """Send every recording first, so that the workers are never idle; then follow each."""
    plan.out.mkdir(parents=True, exist_ok=True)
    outcomes: list[Exit] = []
    sent: list[tuple[RecordingFiles, Batch]] = []
    for recording in plan.recordings_among(paths):
        with noting_failure(recording.path, outcomes):
            batch = plan.send(client, recording)
            sent.append((recording, batch))
            announce(batch, link=link)
    for recording, batch in sent:
        with noting_failure(recording.path, outcomes):
            outcomes.append(hand_over(batch.wait(), plan.out / recording.stem, plan.wanted))
    return worst(outcomes)


def announce(batch: Batch, *, link: bool) -> None:
    print_reading(batch.name, batch.reading)
    if link:
        say(f"See it at {batch.page_url}")


def hand_over(results: Results, place: Path, wanted: Wanted) -> Exit:
    """Save the results, and say what they are."""
    summary = results.summary()
    saved = save_results(results, summary, place, wanted)
    warnings = {neuron.name: neuron.warnings for neuron in summary.neurons}
    selection = Selection.model_validate(wanted.selection)
    left_out = {each.name for each in left_out_by(selection, warnings, results.reading)}
    say()
    say(f"Results for {results.name or results.id}", "bold")
    if (findings := saved / "findings.txt").exists():  # The first release saved none.
        say(" ".join(findings.read_text(encoding="utf-8").splitlines()))
    print_neurons([neuron for neuron in summary.neurons if neuron.name not in left_out])
    say(f"Saved in {saved}")
    return Exit.OK if summary.n_fitted == len(summary.neurons) else Exit.SOME_NEURONS_FAILED
