"""The commands for recordings. They import their work only when run, for a quick --help."""

import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated

import typer

from fcam_cli.commands.flags import (
    BatchId,
    Files,
    FitFlags,
    ReadingFlags,
    ResultFlags,
    TrialFlags,
    Url,
    plan_of,
    with_groups,
)

if TYPE_CHECKING:
    from fcam.client import Batch, Client
    from fcam_cli.pipeline.plan import Wanted


@with_groups
def analyse(
    files: Files,
    reading: ReadingFlags,
    fit: FitFlags,
    trials: TrialFlags,
    results: ResultFlags,
    cores: Annotated[
        int | None,
        typer.Option(min=1, help="How many to use.", show_default="all that it was given"),
    ] = None,
    part: Annotated[
        str | None,
        typer.Option(metavar="K/N", help="Do the Kth of N shares of the work, in an array job."),
    ] = None,
    keep: Annotated[
        Path | None,
        typer.Option(
            file_okay=False, help="Keep the fits here, so that other windows need no refit."
        ),
    ] = None,
    data_dir: Annotated[
        Path | None,
        typer.Option(help="Fit in a service's folder, to be shown by `fcam serve --data-dir`."),
    ] = None,
) -> None:
    """Analyse recordings on this machine, with no service. Run it again to resume.

    Exit codes: 0 all saved; 1 a recording has no result; 2 bad flags;
    4 saved, but some neurons failed.
    """
    from fcam_cli.pipeline.analysing import Part, analyse_all
    from fcam_cli.pipeline.errors import plain_errors
    from fcam_cli.pipeline.sending import send_all

    plan, share = plan_of(reading, fit, trials, results), Part(*_index_and_count(part))
    if data_dir and (part or keep or cores):
        raise typer.BadParameter("It takes no --part, --keep or --cores.", param_hint="--data-dir")
    with plain_errors():
        if data_dir is None:
            raise typer.Exit(analyse_all(files, plan, share, cores, keep))
        with _local_client(data_dir) as client:
            raise typer.Exit(send_all(client, files, plan, link=False))


@with_groups
def submit(
    files: Files,
    reading: ReadingFlags,
    fit: FitFlags,
    trials: TrialFlags,
    results: ResultFlags,
    url: Url = None,
) -> None:
    """Send recordings to a service, follow them, and save the results.

    Exit codes: 0 all saved; 1 a recording has no result; 2 bad flags;
    3 no service, or a bad key; 4 saved, but some neurons failed.
    """
    from fcam_cli.pipeline.errors import plain_errors
    from fcam_cli.pipeline.sending import send_all

    plan = plan_of(reading, fit, trials, results)
    with plain_errors(), remote_client(url) as client:
        raise typer.Exit(send_all(client, files, plan, link=True))


@with_groups
def watch(
    folder: Annotated[
        Path,
        typer.Argument(exists=True, file_okay=False, metavar="DIR", help="The folder to watch."),
    ],
    reading: ReadingFlags,
    fit: FitFlags,
    trials: TrialFlags,
    results: ResultFlags,
    url: Url = None,
    settle: Annotated[
        float,
        typer.Option(min=0, metavar="SECONDS", help="How long a file must stay unchanged."),
    ] = 5,
    once: Annotated[
        bool, typer.Option("--once", help="Deal with what is there, then exit as `submit` does.")
    ] = False,
) -> None:
    """Send each recording that appears in a folder, once, when it is fully written."""
    from fcam_cli.pipeline.errors import plain_errors
    from fcam_cli.pipeline.watching import watch_folder

    plan = plan_of(reading, fit, trials, results)
    # The watcher's own loop retries, and never gives up.
    with plain_errors(interrupted=0), remote_client(url, retry_s=0) as client:
        raise typer.Exit(watch_folder(client, folder, plan, settle_s=settle, once=once))


@with_groups
def fetch(
    id: BatchId,
    trials: TrialFlags,
    results: ResultFlags,
    fdr: Annotated[float | None, typer.Option(help="Another false discovery rate.")] = None,
    url: Url = None,
) -> None:
    """Save a batch's results, also for other trials, windows or neurons, without a refit."""
    from fcam_cli.pipeline.errors import plain_errors

    design = trials.options() | ({"trials": trials.events} if trials.events else {})
    with plain_errors(), remote_client(url) as client:
        raise typer.Exit(_collect(client.batch(id), results.out, results.wanted(design, fdr)))


@with_groups
def refit(
    id: BatchId, fit: FitFlags, trials: TrialFlags, results: ResultFlags, url: Url = None
) -> None:
    """Fit a batch again with other settings or stimuli, from what the service has stored."""
    from fcam_cli.pipeline.errors import plain_errors
    from fcam_cli.pipeline.sending import announce

    changes = fit.options() | trials.options()
    with plain_errors(), remote_client(url) as client:
        batch = client.batch(id).refit(events=trials.events, **changes)
        announce(batch, link=True)
        raise typer.Exit(_collect(batch, results.out, results.wanted()))


def demo() -> None:
    """Start the service, post a simulated neuron over HTTP, print the result, and stop."""
    from fcam_cli.pipeline.demo import run_demo
    from fcam_cli.pipeline.errors import plain_errors

    with plain_errors(), _local_client(None) as client:
        run_demo(client)


def _collect(batch: "Batch", out: Path, wanted: "Wanted") -> int:
    from fcam_cli.pipeline.recordings import folder_name
    from fcam_cli.pipeline.sending import hand_over

    return hand_over(batch.wait(), out / (folder_name(batch.name or "") or batch.id), wanted)


def _index_and_count(part: str | None) -> tuple[int, int]:
    """Part N of N and part 0 of N are the same, since schedulers count from 1 or from 0."""
    found = re.fullmatch(r"([0-9]+)/([1-9][0-9]*)", part or "1/1")
    if not found or int(found[1]) > int(found[2]):
        advice = "Give this task's number and the number of tasks, as in 3/20."
        raise typer.BadParameter(advice, param_hint="--part")
    return (int(found[1]) - 1) % int(found[2]), int(found[2])


def remote_client(url: str | None, **options: float) -> "Client":
    from fcam.client import Client

    try:
        return Client(url, api_key=None, **options)
    except ValueError as error:
        raise typer.BadParameter(str(error)) from None


@contextmanager
def _local_client(data_dir: Path | None) -> Iterator["Client"]:
    """A client of a service that lives as long as the block."""
    from fcam.client import Client
    from fcam_cli.hosting import private_service

    with ExitStack() as stack:
        if data_dir is None:
            scratch = TemporaryDirectory(prefix="fcam-", ignore_cleanup_errors=True)
            data_dir = Path(stack.enter_context(scratch))
        url, key = stack.enter_context(private_service(data_dir))
        yield stack.enter_context(Client(url, api_key=key))
