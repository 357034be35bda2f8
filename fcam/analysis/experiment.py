"""A recording whose fits are files, as an `Experiment`."""

import time
from collections.abc import Iterable, Iterator

from fcam.analysis.fits import Fits
from fcam.environment import MAX_GROUPS, setting
from fcam.errors import FcamError
from fcam.experiment.source import Experiment, Member
from fcam.fits.inputs import JobInput
from fcam.fits.key import key_of, key_of_all
from fcam.fits.recording_inputs import inputs_of
from fcam.fits.results import PARTS, result_of
from fcam.recordings.recording import Recording
from fcam.recordings.trials import windows_of
from fcam_engine import Groups
from fcam_engine.responses.options import Schedule

Jobs = list[tuple[str, JobInput]]
"""Each neuron's key and input, in order."""


def jobs_of(recording: Recording) -> Jobs:
    n_labels = len(recording.frame_labels.labels)
    if n_labels > (most := setting("max_groups", MAX_GROUPS)):
        raise FcamError(
            f"There are {n_labels} different labels, and fcam takes {most} at most "
            "(FCAM_MAX_GROUPS). Check that the labels name stimuli, not times or measurements.",
            "invalid_input",
        )
    return [(key_of(job), job) for _, job in inputs_of(recording)]


def identity(recording: Recording, keys: list[str], failed: Iterable[str] = ()) -> str:
    """It depends on the contents alone, so every process arrives at the same one."""
    trials, asked = recording.schedule.trials, recording.settings
    times = [trials.labels, trials.codes.tolist(), trials.start_s.tolist(), trials.stop_s.tolist()]
    described = [asked.name, asked.metadata, windows_of(asked).model_dump()]
    return key_of_all([recording.names, keys, sorted(failed), times, described])


class LocalExperiment(Experiment):
    def __init__(self, recording: Recording, keys: list[str], fits: Fits) -> None:
        self._failures = {key: fits.failure(key) for key in keys if not fits.has(key)}
        super().__init__(
            id=identity(recording, keys, self._failures),
            name=recording.settings.name,
            status="failed" if self._failures.keys() >= set(keys) else "succeeded",
            created_at=time.time(),
            reading=recording.reading,
            metadata=recording.settings.metadata,
        )
        self.recording = recording
        self.keys = keys
        self.fits = fits

    @property
    def has_ended(self) -> bool:
        """Whether every neuron had a result or a failure when this was made."""
        return all(self._failures.values())

    def members(self, *parts: str, offset: int = 0, limit: int | None = None) -> Iterator[Member]:
        columns = {PARTS[part].column for part in parts}
        for position in range(len(self.keys))[offset:][:limit]:
            key, name = self.keys[position], self.recording.neuron_names[position]
            job_id = f"{key[:16]}-{position}"
            if key in self._failures:
                yield Member(name, job_id, "failed", self._failures[key], None)
            else:
                result = result_of(self.fits.read(key, columns) if columns else {})
                yield Member(name, job_id, "succeeded", None, result)

    def labels(self) -> Groups:
        return self.recording.frame_labels

    def schedule(self) -> Schedule | None:
        recording = self.recording
        return recording.schedule
