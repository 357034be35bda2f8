"""What is kept of a recording that has been read, by the service and by `fcam.analyse` alike."""

from collections.abc import Iterator

from fcam.fits.inputs import JobInput
from fcam.recordings.recording import Recording


def inputs_of(recording: Recording) -> Iterator[tuple[str, JobInput]]:
    """Each neuron's name, and all that its fit needs."""
    for name, (trace, neuropil) in zip(recording.names, recording.rows, strict=True):
        job = JobInput(
            trace=trace,
            neuropil=neuropil,
            frame_rate_hz=recording.reading.frame_rate_hz,
            start_s=recording.reading.start_s,
            groups=recording.frame_labels,
            settings=recording.settings,
            steps=recording.steps,
            warnings=recording.trace_warnings,
            sessions=recording.reading.sessions,
        )
        yield name, job
