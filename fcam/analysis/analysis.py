"""`fcam.analyse`: a recording fitted on this machine, and what can then be asked of it."""

import shutil
import tempfile
import weakref
from collections import Counter
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from fcam.analysis.experiment import LocalExperiment, jobs_of
from fcam.analysis.fits import Fits
from fcam.analysis.fitting import Fitter
from fcam.analysis.paused_fit import PausedFit
from fcam.client.results import RecordingResults
from fcam.errors import FcamError, refusals
from fcam.experiment import responses
from fcam.experiment.choice import left_out_by, warnings_of
from fcam.experiment.summary import summarise
from fcam.exports.writing import write_export
from fcam.fits.results import PARTS, unpack_result
from fcam.progress import tell_guesses
from fcam.recordings.arguments import (
    FilePath,
    GivenBehaviour,
    GivenEvents,
    GivenTraces,
    Model,
    parsed,
)
from fcam.recordings.changes import changed, without
from fcam.recordings.readers.contents import listed
from fcam.recordings.reading import read_given
from fcam.recordings.recording import Recording
from fcam.recordings.side_files import tuning_by, with_behaviour, with_listed_trials
from fcam.report.recording import recording_report
from fcam.schemas import batches
from fcam.schemas.batches import BatchOptions, BatchSummary
from fcam.schemas.exports import ExportRequest
from fcam.schemas.inspection import Reading
from fcam.schemas.report import Report
from fcam.schemas.responses import (
    BatchRefitRequest,
    BatchResponsesRequest,
    BatchTuningRequest,
    EnsemblesRequest,
)
from fcam_engine import Fit, InputError
from fcam_engine.responses.answers import BatchResponses, BatchTuning, Ensembles


@dataclass(frozen=True)
class RunOptions:
    """How the fits are run, which changes no result."""

    cores: int | None = None
    progress: bool = True
    keep: FilePath | None = None


class Analysis(RecordingResults):
    """The fits of one recording. A notebook shows it as the report, with its figures."""

    def __init__(self, experiment: LocalExperiment, run: RunOptions) -> None:
        self._experiment = experiment
        self._run = run

    def __repr__(self) -> str:
        counts = self.state.counts
        return f"<Analysis {self.name!r}: {counts.succeeded} of {counts.total} neurons fitted>"

    @property
    def id(self) -> str:
        return self._experiment.id

    @property
    def name(self) -> str | None:
        return self._experiment.name

    @property
    def reading(self) -> Reading:
        """How the recording was read, with its warnings."""
        return self._experiment.reading

    @property
    def state(self) -> batches.Batch:
        """What a service would say of it as a batch."""
        experiment = self._experiment
        counts = Counter[str](member.status for member in experiment.members())
        ended = datetime.fromtimestamp(experiment.created_at, UTC)
        return batches.Batch.model_validate(
            dict(experiment.reading)
            | {"id": self.id, "name": self.name, "metadata": experiment.metadata, "links": {}}
            | {"status": experiment.status, "stage": None, "progress": 1}
            | {"counts": {**counts, "total": counts.total()}}
            | {"created_at": ended, "started_at": None, "finished_at": ended}
        )

    def summary(self, *, coclustering: bool = True) -> BatchSummary:
        """Every neuron's status, rates and warnings, and how the stimuli group."""
        return summarise(self._experiment, coclustering=coclustering)

    def report(self) -> Report:
        """The findings in plain words, and a methods paragraph with its references."""
        return recording_report(self._experiment)

    def trials(self) -> list[dict[str, Any]]:
        """`start_s`, `stop_s` and `label` of each trial."""
        return self.table("trials")

    def responses(self, **options: Any) -> BatchResponses:
        """Who responds and who is selective. Other `trials`, windows or `neurons` need no refit."""
        with refusals():
            if not options:
                return responses.default_responses(self._experiment)
            asked = self._parsed(BatchResponsesRequest, options)
            return responses.responses(self._experiment, asked)

    def tuning(
        self, behaviour: GivenBehaviour, timestamps: GivenBehaviour | None = None, **options: Any
    ) -> BatchTuning:
        """Each neuron's rate against a behaviour: a number or a pair for each sample, or a file."""

        def ask(fields: dict[str, Any]) -> BatchTuning:
            with refusals():
                return responses.tuning(self._experiment, parsed(BatchTuningRequest, fields))

        return tuning_by(ask, behaviour, timestamps, options)

    def ensembles(self, **options: Any) -> Ensembles:
        """Groups of neurons that respond alike or fire together."""
        with refusals():
            return responses.ensembles(self._experiment, self._parsed(EnsemblesRequest, options))

    def neuron(self, name: str) -> Fit:
        """All of one neuron's fit: its `summary`, `frames`, `action_potentials()` and the rest."""
        names = self._experiment.recording.names
        if name not in names:
            raise KeyError(f"No neuron {name!r} was fitted. There are {listed(names)}.")
        key, fits = self._experiment.keys[names.index(name)], self._experiment.fits
        if not fits.has(key) and (failure := fits.failure(key)):
            raise FcamError(failure.message, failure.code)
        fit = unpack_result(fits.read(key, {part.column for part in PARTS.values()}))
        return PausedFit(**vars(fit), sessions=self.reading.sessions)

    def refit(self, **changes: Any) -> "Analysis":
        """A new analysis with other settings, labels or neurons. All else stays as it was."""
        return _fit(_changed(self._experiment.recording, changes, self._experiment), self._run)

    def _write_export(self, options: dict[str, Any], path: Path) -> None:
        with refusals():
            asked = self._parsed(ExportRequest, with_behaviour(options))
            write_export(self._experiment, asked, path)

    def _parsed(self, model: type[Model], options: dict[str, Any]) -> Model:
        return parsed(model, with_listed_trials(options, lambda: self.reading.clock))


def analyse(
    recording: Recording | GivenTraces,
    frame_rate_hz: float | None = None,
    *,
    events: GivenEvents | None = None,
    cores: int | None = None,
    progress: bool = True,
    keep: FilePath | None = None,
    **settings: Any,
) -> Analysis:
    """Fit every neuron of a recording on this machine.

    Args:
        recording: What `fcam.read` gave, or anything that it takes.
        frame_rate_hz: Needed where the file does not give it.
        events: A file of stimuli, or a data frame.
        cores: How many to use. Default: all that this process was given.
        progress: Whether to show a bar, on a terminal or in a notebook.
        keep: A folder for the fits. A later call finds them there, and fits only what is missing.
        settings: The options of POST /v1/batches, such as `indicator`, `preset` or `neurons`.

    Raises:
        FcamError: The recording or a setting was refused, or no neuron could be fitted.
    """
    settings |= {} if frame_rate_hz is None else {"frame_rate_hz": frame_rate_hz}
    if isinstance(recording, Recording):
        _refuse_reading_options(settings)
        ready = _changed(recording, settings | {"events": events}, None)
    else:
        ready = read_given(recording, events, settings)
        tell_guesses(ready.reading.warnings)  # Now, since a misreading wastes the whole wait.
    return _fit(ready, RunOptions(cores, progress, keep))


def finished(experiment: LocalExperiment, run: RunOptions) -> Analysis:
    if experiment.status == "failed":
        first = next(member.error for member in experiment.members() if member.error)
        raise FcamError(f"No neuron could be fitted. The first said: {first.message}", first.code)
    return Analysis(experiment, run)


def _fit(recording: Recording, run: RunOptions) -> Analysis:
    fits = Fits(Path(run.keep or tempfile.mkdtemp(prefix="fcam-")))
    if not run.keep:
        weakref.finalize(fits, shutil.rmtree, fits.folder, ignore_errors=True)
    jobs = jobs_of(recording)
    with Fitter(run.cores) as fitter:
        fitter.fit(dict(jobs), fits, recording.settings.name or "Fitting", run.progress)
    return finished(LocalExperiment(recording, [key for key, _ in jobs], fits), run)


def _changed(
    recording: Recording, changes: dict[str, Any], fitted: LocalExperiment | None
) -> Recording:
    with refusals():
        asked = parsed(
            BatchRefitRequest,
            with_listed_trials(changes, lambda: recording.reading.clock),
        )
        if asked.exclude_warnings and not fitted:
            raise InputError("/exclude_warnings", "Warnings come with a fit. Give this afterwards.")
        neurons = warnings_of(fitted, asked) if fitted else {name: [] for name in recording.names}
        return changed(without(recording, left_out_by(asked, neurons, recording.reading)), asked)


def _refuse_reading_options(settings: dict[str, Any]) -> None:
    of_reading = BatchOptions.model_fields.keys() - BatchRefitRequest.model_fields.keys()
    with refusals():
        for name in sorted(of_reading & settings.keys()):
            raise InputError(f"/{name}", "This recording has been read. Give it to fcam.read.")
