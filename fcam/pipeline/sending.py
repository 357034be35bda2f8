"""Sending recordings and collecting their results, for `submit` and `analyse`."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from fcam.client import Batch, Client, FcamError
from fcam.pipeline.errors import Exit, explain, is_about_the_service, worst
from fcam.pipeline.plan import Plan
from fcam.pipeline.printing import print_batch, print_reading
from fcam.pipeline.recordings import Recording, named_recordings
from fcam.pipeline.saving import save_results
from fcam.pipeline.terminal import complain, say


def send_all(client: Client, paths: list[Path], plan: Plan, *, link: bool) -> Exit:
    """Send every recording first, so that the workers are never idle; then follow each."""
    plan.out.mkdir(parents=True, exist_ok=True)
    outcomes: list[Exit] = []
    sent: list[tuple[Recording, Batch]] = []
    for recording in named_recordings(paths):
        with _noting_failure(recording, outcomes):
            batch = plan.send(client, recording)
            sent.append((recording, batch))
            print_reading(batch)
            if link:
                say(f"See it at {batch.page_url}")
    for recording, batch in sent:
        with _noting_failure(recording, outcomes):
            outcomes.append(collect(batch, plan.out / recording.stem, plan))
    return worst(outcomes)


def collect(batch: Batch, folder: Path, plan: Plan) -> Exit:
    """Wait for the batch, then save its results and say what they are."""
    summary = batch.wait().summary()
    saved = save_results(batch, summary, folder, plan.exports)
    say()
    say(f"Results for {batch.name}", "bold")
    print_batch(batch, summary)
    say(f"Saved in {saved}")
    return Exit.OK if summary.n_fitted == len(summary.neurons) else Exit.SOME_NEURONS_FAILED


@contextmanager
def _noting_failure(recording: Recording, outcomes: list[Exit]) -> Iterator[None]:
    """One bad recording does not stop the others."""
    try:
        yield
    except (FcamError, OSError) as error:
        if isinstance(error, FcamError) and is_about_the_service(error):
            raise
        complain(f"{recording.path}: {explain(error)}")
        outcomes.append(Exit.NO_RESULT)
