"""The commands that send recordings. They import their work only when run, for a quick --help."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated

import typer

from fcam.commands.options import (
    DEFAULT_OUT,
    Events,
    Exports,
    Fdr,
    Files,
    FrameRate,
    MoreOptions,
    Out,
    Url,
    batch_options,
)

if TYPE_CHECKING:
    from fcam.client import Client


def submit(
    files: Files,
    url: Url = None,
    out: Out = DEFAULT_OUT,
    frame_rate: FrameRate = None,
    events: Events = None,
    fdr: Fdr = None,
    options: MoreOptions = None,
    export: Exports = None,
) -> None:
    """Send recordings to a service, follow them, and save the results.

    Exit codes: 0 all saved; 1 a recording has no result; 2 bad flags;
    3 no service, or a bad key; 4 saved, but some neurons failed.
    """
    from fcam.pipeline.errors import plain_errors
    from fcam.pipeline.plan import Plan
    from fcam.pipeline.sending import send_all

    plan = Plan(out, batch_options(options, frame_rate, fdr), events, export or ())
    with plain_errors(), _remote_client(url) as client:
        raise typer.Exit(send_all(client, files, plan, link=True))


def analyse(
    files: Files,
    out: Out = DEFAULT_OUT,
    frame_rate: FrameRate = None,
    events: Events = None,
    fdr: Fdr = None,
    options: MoreOptions = None,
    export: Exports = None,
    data_dir: Annotated[
        Path | None,
        typer.Option(help="Keep the fits here, to look at them with `fcam serve --data-dir`."),
    ] = None,
) -> None:
    """Analyse recordings on this machine, with no service running. Otherwise as `submit`."""
    from fcam.pipeline.errors import plain_errors
    from fcam.pipeline.plan import Plan
    from fcam.pipeline.sending import send_all

    plan = Plan(out, batch_options(options, frame_rate, fdr), events, export or ())
    with plain_errors(), _local_client(data_dir) as client:
        raise typer.Exit(send_all(client, files, plan, link=False))


def watch(
    folder: Annotated[
        Path,
        typer.Argument(exists=True, file_okay=False, metavar="DIR", help="The folder to watch."),
    ],
    url: Url = None,
    out: Out = DEFAULT_OUT,
    frame_rate: FrameRate = None,
    events: Events = None,
    fdr: Fdr = None,
    options: MoreOptions = None,
    export: Exports = None,
    settle: Annotated[
        float,
        typer.Option(min=0, metavar="SECONDS", help="How long a file must stay unchanged."),
    ] = 5,
    once: Annotated[
        bool, typer.Option("--once", help="Deal with what is there, then exit as `submit` does.")
    ] = False,
) -> None:
    """Send each recording that appears in a folder, once, when it is fully written."""
    from fcam.pipeline.errors import plain_errors
    from fcam.pipeline.plan import Plan
    from fcam.pipeline.watching import watch_folder

    plan = Plan(out, batch_options(options, frame_rate, fdr), events, export or ())
    # The watcher's own loop retries, and never gives up.
    with plain_errors(interrupted=0), _remote_client(url, retry_s=0) as client:
        raise typer.Exit(watch_folder(client, folder, plan, settle_s=settle, once=once))


def demo() -> None:
    """Start the service, post a simulated neuron over HTTP, print the result, and stop."""
    from fcam.pipeline.demo import run_demo
    from fcam.pipeline.errors import plain_errors

    with plain_errors(), _local_client(None) as client:
        run_demo(client)


def _remote_client(url: str | None, **options: float) -> "Client":
    from fcam.client import Client

    try:
        return Client(url, api_key=None, **options)
    except ValueError as error:
        raise typer.BadParameter(str(error)) from None


@contextmanager
def _local_client(data_dir: Path | None) -> Iterator["Client"]:
    """A client of a service that lives as long as the block."""
    from fcam.client import Client
    from fcam.hosting import local_service

    with ExitStack() as stack:
        if data_dir is None:
            scratch = TemporaryDirectory(prefix="fcam-", ignore_cleanup_errors=True)
            data_dir = Path(stack.enter_context(scratch))
        url = stack.enter_context(local_service(data_dir))
        # A key in the environment belongs to some other service.
        yield stack.enter_context(Client(url, api_key=""))
