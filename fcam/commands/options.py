"""The flags that `submit`, `watch` and `analyse` share."""

import json
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

DEFAULT_OUT = Path("fcam-results")


class ExportFormat(StrEnum):
    npz = "npz"
    mat = "mat"
    nwb = "nwb"


Files = Annotated[
    list[Path],
    typer.Argument(exists=True, metavar="FILE...", help="Recordings: files or suite2p folders."),
]
Url = Annotated[
    str | None,
    typer.Option(
        help="The service. Put its API key, if it needs one, in FCAM_API_KEY.",
        show_default="FCAM_URL, or http://127.0.0.1:8000",
    ),
]
Out = Annotated[
    Path, typer.Option(file_okay=False, help="Each recording's results get a folder in here.")
]
FrameRate = Annotated[
    float | None,
    typer.Option("--frame-rate", metavar="HZ", help="Needed where the file does not give it."),
]
Events = Annotated[
    Path | None,
    typer.Option(
        exists=True,
        dir_okay=False,
        help="A table of the stimuli.",
        show_default="NAME_events.tsv or .csv beside the recording",
    ),
]
Fdr = Annotated[
    float | None, typer.Option(help="The false discovery rate of the spikes.", show_default="0.05")
]
MoreOptions = Annotated[
    str | None,
    typer.Option(
        "--options",
        metavar="JSON",
        help="Any other option of the API, as a JSON object or the name of a file with one.",
    ),
]
Exports = Annotated[
    list[ExportFormat] | None,
    typer.Option("--export", help="Also save the values of every frame. Can be repeated."),
]


def batch_options(more: str | None, frame_rate: float | None, fdr: float | None) -> dict[str, Any]:
    """The options of POST /v1/batches, with the flags above those in --options."""
    flags = {"frame_rate_hz": frame_rate, "fdr": fdr}
    return _parse(more) | {name: value for name, value in flags.items() if value is not None}


def _parse(more: str | None) -> dict[str, Any]:
    if more is None:
        return {}
    try:
        # From bytes, json finds the encoding itself: PowerShell writes UTF-16.
        options = json.loads(more if more.lstrip().startswith("{") else Path(more).read_bytes())
    except (OSError, ValueError) as error:
        raise _bad_options(str(error)) from None
    if not isinstance(options, dict):
        raise _bad_options("it is not an object")
    if clashing := options.keys() & {"recording", "events", "idempotency_key"}:
        raise _bad_options(f"{clashing.pop()} is not an option")
    return options


def _bad_options(cause: str) -> typer.BadParameter:
    advice = 'Give a JSON object such as {"preset": "paper"}, or a file that holds one'
    return typer.BadParameter(f"{advice} ({cause}).", param_hint="--options")
