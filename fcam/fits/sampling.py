"""What a sampling process runs. It knows no database: packed bytes come in and go out."""

import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from fcam.fits.codec import Row, UnknownFormat
from fcam.fits.inputs import JobInput, unpack_input
from fcam.fits.results import pack_result
from fcam.processes import Stopped, parent
from fcam.schemas.states import Failure
from fcam_engine import InputError, fit
from fcam_engine.compilation import is_compiled, warm_up
from fcam_engine.results import Progress

REPORT_S = 0.2

OUT_OF_MEMORY = Failure(
    "out_of_memory", "The fit ran out of memory. Try fewer chains, or a shorter trace."
)
ENGINE_ERROR = Failure(
    "engine_error",
    "The fit stopped on an error in fcam itself. The worker's log has the details; please report "
    "them.",
)


@dataclass(frozen=True)
class Failed:
    failure: Failure
    traceback: str | None = None


def load_engine() -> None:
    """Reports a `Progress` first if it has to compile."""
    if not is_compiled():
        parent.report(Progress("compiling", 0.0))
    warm_up()


def fit_packed(
    packed_input: Row, adapt: Callable[[JobInput], JobInput] | None = None
) -> dict[str, Any] | Failed:
    """Reports its `Progress`, and runs as many chains at once as the parent advises."""
    stage, reported_at = "sampling", time.monotonic()

    def report(progress: Progress) -> None:
        nonlocal stage, reported_at
        parent.raise_if_stopped()
        if progress.stage != stage or time.monotonic() - reported_at > REPORT_S:
            stage, reported_at = progress.stage, time.monotonic()
            parent.report(progress)

    try:
        job = unpack_input(packed_input)
        job = adapt(job) if adapt else job
        result = fit(
            job.trace,
            job.frame_rate_hz,
            job.groups,
            settings=job.settings_on_frames,
            neuropil=job.neuropil,
            start_s=job.start_s,
            progress=report,
            threads=lambda: int(parent.advice(1)),
        )
        return pack_result(result, job)
    except Stopped:
        raise
    except InputError as error:
        return Failed(Failure("invalid_input", error.detail))
    except UnknownFormat as error:
        return Failed(Failure("unknown_format", str(error)))
    except MemoryError:
        return Failed(OUT_OF_MEMORY)
    except Exception:
        return Failed(ENGINE_ERROR, traceback.format_exc())
