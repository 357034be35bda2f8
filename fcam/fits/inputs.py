"""What goes into a fit, and the row of bytes that holds it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fcam.fits import codec
from fcam.fits.codec import Row
from fcam_engine import Groups, Settings
from fcam_engine.cell import Calibration
from fcam_engine.clock import Clock, Session
from fcam_engine.results import Notice, Step


@dataclass(frozen=True, eq=False)
class JobInput:
    """All that a worker needs to fit one trace."""

    trace: NDArray[np.floating]
    frame_rate_hz: float
    groups: Groups
    settings: Settings
    neuropil: NDArray[np.floating] | None = None
    start_s: float = 0.0
    steps: Sequence[Step] = ()
    """What was done to the trace on its way in. The result lists these before the engine's."""
    warnings: Sequence[Notice] = ()
    """What was doubtful on the way in. The result lists these before the engine's."""
    sessions: Sequence[Session] = ()
    """Where the recording pauses. They turn the result's times into the user's."""

    @property
    def settings_on_frames(self) -> Settings:
        """For the engine, which knows no pause. A spike during one is not in the trace."""
        if not (self.sessions and self.settings.known_spikes_s):
            return self.settings
        clock = Clock(self.trace.size, self.frame_rate_hz, self.start_s, self.sessions)
        times = np.array(self.settings.known_spikes_s)
        known = clock.from_file(times[~clock.in_pause(times)]).tolist()
        return self.settings.model_copy(update={"known_spikes_s": known})


@dataclass(frozen=True)
class _Description:
    frame_rate_hz: float
    start_s: float
    settings: dict[str, Any]
    steps: list[Step]
    warnings: list[Notice]
    sessions: list[Session] = field(default_factory=list)


def pack_input(job: JobInput) -> dict[str, Any]:
    description = _Description(
        job.frame_rate_hz,
        job.start_s,
        job.settings.model_dump(exclude_unset=True),
        list(job.steps),
        list(job.warnings),
        list(job.sessions),
    )
    traces = {"trace": job.trace} | ({} if job.neuropil is None else {"neuropil": job.neuropil})
    return {
        "format": codec.FORMAT,
        "description": codec.pack_document(description),
        "labels": codec.pack_groups(job.groups),
        "traces": codec.pack_arrays(traces),
    }


def unpack_input(row: Row) -> JobInput:
    codec.check_format(row["format"])
    description = codec.unpack_document(_Description, row["description"])
    traces = codec.unpack_arrays(row["traces"])
    return JobInput(
        trace=traces["trace"],
        frame_rate_hz=description.frame_rate_hz,
        groups=codec.unpack_groups(row["labels"]),
        settings=Settings.model_validate(description.settings),
        neuropil=traces.get("neuropil"),
        start_s=description.start_s,
        steps=description.steps,
        warnings=description.warnings,
        sessions=description.sessions,
    )


def recalibrated(description: bytes, of_type: Callable[[str | None], Calibration | None]) -> bytes:
    """A packed input's description, with the calibration that is given for its `cell_type`."""
    before = codec.unpack_document(_Description, description)
    given = of_type(before.settings.get("cell_type"))
    settings = before.settings | ({"calibration": given.model_dump()} if given else {})
    return codec.pack_document(replace(before, settings=settings))


def unpack_sessions(row: Row) -> list[Session]:
    codec.check_format(row["format"])
    return codec.unpack_document(_Description, row["description"]).sessions


def unpack_settings(row: Row) -> Settings:
    codec.check_format(row["format"])
    return Settings.model_validate(codec.unpack_document(_Description, row["description"]).settings)
