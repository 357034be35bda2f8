"""`fcam.study`: a design's recordings fitted on this machine, one in memory at a time."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Unpack

from fcam import keywords
from fcam.analysis.analysis import Analysis, RunOptions, finished
from fcam.analysis.experiment import LocalExperiment, jobs_of
from fcam.analysis.fits import Fits
from fcam.analysis.fitting import Fitter
from fcam.errors import FcamError, refusals
from fcam.explaining import explained
from fcam.fits.inputs import JobInput
from fcam.fits.key import key_of
from fcam.fits.recording_inputs import inputs_of
from fcam.fits.results import SUMMARY
from fcam.fits.sharing import Survey, for_survey, with_calibration
from fcam.progress import tell_guesses
from fcam.recordings.arguments import FilePath, parsed
from fcam.recordings.intake.own_files import on_this_machine
from fcam.recordings.readers.context import Source
from fcam.recordings.readers.formats import reading
from fcam.recordings.reading import read_given
from fcam.recordings.recording import Recording
from fcam.schemas.batches import BatchOptions
from fcam.schemas.read_options import ReadOptions
from fcam.studies.calibrating import Calibrations
from fcam.studies.contents import Plan, StudyContents, plan_of
from fcam.studies.design import Entry, about, options_for
from fcam.studies.match_files import MatchTable, read_match
from fcam.studies.matching import Regions
from fcam.studies.measures import measure
from fcam.studies.own_files import GivenDesign, files_of, given_design
from fcam.studies.report import guesses_of
from fcam.studies.study import Study
from fcam_engine import InputError


@explained(BatchOptions)
def study(
    design: GivenDesign,
    frame_rate_hz: float | None = None,
    *,
    cores: int | None = None,
    progress: bool = True,
    keep: FilePath | None = None,
    **settings: Unpack[keywords.Study],
) -> Study:
    """Fit the recordings of a table so that their rates can be compared over animals.

    Args:
        design: A table or its file, with a row for each recording: `file` (relative to the
            table), `animal` and `condition`, and perhaps `field`, `events`, `match`, reading
            options, and columns of your own. Within a `field`, neurons of one name are one cell.
        frame_rate_hz: Needed where neither a file nor its row gives it.
        cores: How many to use. Default: all that this process was given.
        progress: Whether to show a bar, on a terminal or in a notebook.
        keep: A folder for the fits. A later call fits only what a new row has changed.

    Raises:
        FcamError: A row, a file or a match was refused. Nothing has been fitted then.

    Example:
        >>> rows = [
        ...     {"file": "example.csv", "neurons": f"cell {n}", "animal": n, "condition": genotype}
        ...     for n, genotype in zip((1, 2, 3, 4), ("wt", "wt", "ko", "ko"))
        ... ]
        >>> (ko,) = fcam.study(rows, preset="fast").compare(reference="wt")
        >>> ko.condition, ko.n_animals, ko.ratio_lower < ko.ratio
        ('ko', 4, True)
    """
    options = {**settings, "frame_rate_hz": frame_rate_hz}
    return checked(design, options).run(RunOptions(cores, progress, keep))


def checked(given: GivenDesign, options: Mapping[str, Any]) -> "Ready":
    """Every file is read before any is fitted."""
    with refusals():
        parsed(BatchOptions, options)
        design, folder = given_design(given)
        files = _Files(files_of(design, folder), options)
        regions, guesses, labels = [], [], []
        for entry in design.entries:
            recording = files.recording(entry)
            regions.append(Regions.of(recording))
            guesses.append(recording.warnings)
            labels += recording.groups
            del recording
        plan = plan_of(design, regions, labels, files.match)
    tell_guesses(guesses_of(plan, guesses))
    return Ready(plan, files)


@dataclass(frozen=True)
class _Files:
    paths: dict[str, Path]
    options: Mapping[str, Any]

    def recording(self, entry: Entry) -> Recording:
        file, events = self.paths[entry.path("file")], self.paths.get(entry.path("events"))
        with about(entry):
            try:
                return read_given(file, events, options_for(entry, self.options))
            except FcamError as error:
                raise InputError("", " ".join(error.fields.values()) or str(error)) from None

    def match(self, name: str) -> MatchTable:
        source = Source(name, self.paths[name])
        with on_this_machine(ReadOptions()) as context, reading(source):
            return read_match(source, context)


@dataclass(frozen=True)
class Ready:
    plan: Plan
    files: _Files

    def run(self, run: RunOptions) -> Study:
        fits = Fits(Path(run.keep)) if run.keep else Fits.temporary()
        numbers = range(len(self.plan.design.entries))

        def fit(n: int, jobs: list[JobInput], title: str) -> list[str]:
            keys = [key_of(job) for job in jobs]
            title = f"{title} {n + 1} of {len(numbers)}"
            fitter.fit(dict(zip(keys, jobs, strict=True)), fits, title, run.progress)
            return keys

        def survey(n: int) -> dict[int, Survey]:
            jobs = [for_survey(job) for _, job in jobs_of(self._recording(n))]
            named = enumerate(fit(n, jobs, "A first look at"))
            rows = {i: fits.read(key, [SUMMARY.column]) for i, key in named if fits.has(key)}
            return {i: Survey.of(SUMMARY.of(row)) for i, row in rows.items()}

        def experiment(n: int) -> LocalExperiment:
            recording = self._recording(n)
            jobs = list(_calibrated(n, recording, calibrations))
            return LocalExperiment.of(recording, fit(n, jobs, "Recording"), fits)

        def analysis(n: int) -> Analysis:
            recording = self._recording(numbers[n])
            keys = [key_of(job) for job in _calibrated(numbers[n], recording, calibrations)]
            return finished(LocalExperiment.of(recording, keys, fits), run)

        with Fitter(run.cores) as fitter:
            calibrations = Calibrations(self.plan.cells.names, map(survey, numbers))
            measured = [measure(experiment(n)) for n in numbers]
        return Study(StudyContents(self.plan, measured), analysis)

    def _recording(self, n: int) -> Recording:
        with refusals():
            recording = self.files.recording(entry := self.plan.design.entries[n])
            if recording.names != list(self.plan.cells.names[n]):
                raise InputError("/design", f"{entry} has changed meanwhile. Run the study again.")
        return recording


def _calibrated(n: int, recording: Recording, calibrations: Calibrations) -> Iterator[JobInput]:
    for i, (_, job) in enumerate(inputs_of(recording)):
        yield with_calibration(job, calibrations.of(n, i, job.settings.cell_type))
