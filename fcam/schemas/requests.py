"""What a user sends. The settings of the fit are the engine's own model."""

from typing import Annotated, Any

import pydantic_core
from pydantic import AliasChoices, BeforeValidator, ConfigDict, Field, field_validator

from fcam.schemas.arrays import LONGEST_LABEL, Labels, Samples
from fcam.schemas.calibration import CellTypes, GivenCalibration, KnownSpikes
from fcam_engine.responses.options import Windows
from fcam_engine.settings import Options, Settings

LARGEST_METADATA_BYTES = 64 * 1024

FrameRate = Annotated[float, Field(ge=0.01, le=100_000, strict=True)]
Seconds = Annotated[float, Field(ge=-1e12, le=1e12, strict=True)]
Name = Annotated[str, Field(max_length=500)]
Label = Annotated[
    str,
    Field(max_length=LONGEST_LABEL),
    BeforeValidator(
        lambda label: str(label) if type(label) is int else label,
        json_schema_input_type=Annotated[str, Field(max_length=LONGEST_LABEL)] | int,
    ),
]


class Epoch(Options):
    """A stretch of time with one label. It holds the frames with start_s <= time < stop_s."""

    start_s: Seconds
    stop_s: Seconds | None = None
    """Leave it out for a trial without a duration, such as a flash or a lick."""
    label: Label


class Submission(Windows, Settings):
    """The fields that a job and a batch share."""

    # A recording's forms of three settings. `settings_by_neuron` gives each fit the engine's.
    calibration: GivenCalibration | None = None  # type: ignore[assignment]
    """What an earlier fit learnt of these cells, so that the two count alike: its calibration as
    it came, or on a service its id. Neurons are matched by name. `shared` lets a recording's
    neurons learn from each other, and `none` drops the setting in a refit."""
    cell_type: CellTypes | None = None  # type: ignore[assignment]
    """`interneuron` for cells that fire fast, with small transients: for all neurons, or by name.
    Default: `principal`, or what a `calibration` says."""
    known_spikes_s: KnownSpikes | None = None  # type: ignore[assignment]
    """The times of all the action potentials in a trace, as evoked or recorded electrically, on
    the recording's clock: for all neurons, or by name. The calibration is then `resolved`."""
    name: Name | None = None
    """Your own name for it."""
    metadata: dict[str, Any] = Field(default_factory=dict)
    """Anything you want to keep with it, up to 64 kB. It is returned unchanged."""
    groups: Labels | None = None
    """One stimulus label a frame. Without `groups` or `epochs`, all frames form the group `all`."""
    epochs: Annotated[list[Epoch], Field(fail_fast=True)] | None = Field(
        default=None, validation_alias=AliasChoices("epochs", "trials")
    )
    """The stimuli as stretches of time, in place of `groups`. Other frames get the label `none`.
    They are also kept as the trials, and may be sent as `trials`."""
    split_epochs: Annotated[bool, Field(strict=True)] = False
    """Make each epoch, or each run of equal labels, its own group: `grating #1`, `grating #2`."""
    webhook_url: Annotated[str, Field(max_length=2000)] | None = None
    """Gets a signed POST at the end. The operator must have allowed its host."""

    @field_validator("metadata", mode="before")
    @classmethod
    def _check_metadata(cls, metadata: object) -> object:
        if len(pydantic_core.to_json(metadata)) > LARGEST_METADATA_BYTES:
            raise ValueError(f"Metadata may take {LARGEST_METADATA_BYTES} bytes as JSON at most.")
        return {} if metadata is None else metadata


def _example() -> dict[str, Any]:
    """Four seconds with three transients: short enough to read, long enough to run."""
    calcium, trace = 0.0, []
    for frame in range(120):
        calcium = 0.85 * calcium + (frame in (25, 70, 95))
        trace.append(round(calcium + (frame**3 * 37 % 101 - 50) / 800, 2))
    epochs = [{"start_s": 2.0, "stop_s": 4.0, "label": "grating"}]
    return {"name": "cell 12", "frame_rate_hz": 30, "epochs": epochs, "trace": trace}


class JobRequest(Submission):
    """One neuron's trace. Only `trace` and `frame_rate_hz` are required."""

    model_config = ConfigDict(json_schema_extra={"examples": [_example()]})

    trace: Samples
    """Fluorescence, raw or dF/F but not smoothed. One value a frame, null where one is missing."""
    frame_rate_hz: FrameRate
    """Frames a second."""
    neuropil: Samples | None = None
    """The surrounding neuropil's fluorescence, of which a share is subtracted from `trace`."""
    timestamps: Samples | None = None
    """The time of each value in seconds. Gaps become missing frames, and later frames move up."""
    start_s: Seconds | None = None
    """The time of frame 0 on the clock of `epochs`. Default: the first timestamp, or 0."""
