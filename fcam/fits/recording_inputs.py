"""What is kept of a recording that has been read, by the service and by `fcam.analyse` alike."""

from collections.abc import Iterator

from fcam.fits.inputs import JobInput
from fcam.recordings.by_neuron import LEFT_WITHOUT, settings_by_neuron
from fcam.recordings.recording import Recording
from fcam.schemas.calibration import BatchCalibration


def inputs_of(recording: Recording) -> Iterator[tuple[str, JobInput]]:
    """Each neuron's name, and all that its fit needs."""
    by_name = isinstance(recording.settings.calibration, BatchCalibration)
    neurons = zip(recording.names, recording.rows, settings_by_neuron(recording), strict=True)
    for name, (trace, neuropil), settings in neurons:
        lacking = [LEFT_WITHOUT] if by_name and not settings.calibration else []
        job = JobInput(
            trace=trace,
            neuropil=neuropil,
            frame_rate_hz=recording.reading.frame_rate_hz,
            start_s=recording.reading.start_s,
            groups=recording.frame_labels,
            settings=settings,
            steps=recording.steps,
            warnings=recording.trace_warnings + lacking,
            sessions=recording.reading.sessions,
        )
        yield name, job
