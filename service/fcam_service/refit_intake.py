"""From a stored job or batch, and what is to change, to a new one."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import TypeVar

from fcam.experiment.choice import left_out_by, warnings_of
from fcam.experiment.source import Experiment, Member
from fcam.recordings.intake.changes import changed, without
from fcam.recordings.intake.prepare import Traces
from fcam.recordings.intake.ready import ReadyRecording
from fcam.schemas.batches import BatchFields
from fcam.schemas.responses import BatchRefitRequest, RefitRequest
from fcam_engine import InputError, Settings
from fcam_engine.responses.options import Windows
from fcam_engine.responses.trials import UNLABELLED
from fcam_service import limits
from fcam_service.batches.intake import schedule_in, store_recording
from fcam_service.batches.summary import StoredExperiment
from fcam_service.http.json_body import Body
from fcam_service.stored_job import StoredJob
from fcam_service.submission_details import submission_details
from fcam_store.batches import BatchRecord
from fcam_store.jobs import JobRecord
from fcam_store.results import read_input
from fcam_store.store import Store
from fcam_store.submission import SubmissionDetails, submit_job

Asked = TypeVar("Asked", bound=RefitRequest)

_SPLIT_LABEL = re.compile(r".* #\d+", re.DOTALL)


def refit_job(store: Store, job: JobRecord, body: Body, owner: str, key: str | None) -> str:
    asked, stored = _parsed(store, body, RefitRequest), StoredJob(store, job)
    recording = _changed(store, stored, list(stored.members()), asked)
    refitted = replace(
        stored.input,
        groups=recording.groups,
        settings=recording.settings,
        warnings=recording.reading.warnings,
        schedule=schedule_in(recording),
    )
    return submit_job(store, _details(store, stored, asked, owner, key), refitted)


def refit_batch(store: Store, batch: BatchRecord, body: Body, owner: str, key: str | None) -> str:
    asked, stored = _parsed(store, body, BatchRefitRequest), StoredExperiment(store, batch)
    members = list(stored.members())
    if not members:
        raise InputError("/neurons", "All of the batch's jobs have been deleted. Upload it again.")
    left_out = left_out_by(asked, warnings_of(stored, asked), stored.reading)
    names = {each.name for each in left_out}
    recording = _changed(store, stored, [each for each in members if each.name not in names], asked)
    details = _details(store, stored, asked, owner, key)
    return store_recording(store, details, without(recording, left_out))


def _parsed(store: Store, body: Body, model: type[Asked]) -> Asked:
    return body.parse(model, store.config) if body.content else model()


def _changed(
    store: Store, stored: Experiment, members: list[Member], asked: RefitRequest
) -> ReadyRecording:
    def traces() -> Iterator[Traces]:
        for member in members:
            job = read_input(store, member.job_id)
            yield job.trace, job.neuropil

    first, schedule = read_input(store, members[0].job_id), stored.schedule()
    fields = first.settings.model_dump(exclude_unset=True, include=set(Settings.model_fields))
    fields |= (schedule.windows if schedule else Windows()).model_dump(exclude_none=True)
    labels = set(first.groups.labels) - {UNLABELLED}
    fields["split_epochs"] = bool(labels) and all(map(_SPLIT_LABEL.fullmatch, labels))
    names, trials = [member.name for member in members], schedule.trials if schedule else None
    settings = BatchFields.model_validate(fields)
    recording = ReadyRecording(
        stored.reading, names, first.groups, trials or None, settings, traces
    )
    recording = changed(recording, asked)
    limits.check_iterations(store.config, recording.settings)
    limits.check_group_count(
        store.config, recording.groups, "/groups" if asked.groups else "/epochs"
    )
    return recording


def _details(
    store: Store, stored: Experiment, asked: RefitRequest, owner: str, key: str | None
) -> SubmissionDetails:
    """The name and the metadata carry over. The webhook was for the earlier work."""
    details = submission_details(store.config, owner, asked, key, b"refit", stored.id.encode())
    kept = {"name", "metadata"} - asked.model_fields_set
    return replace(details, **{field: getattr(stored, field) for field in kept})
