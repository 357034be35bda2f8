"""From a valid request for one job to a recording of one neuron, or to a 422."""

from fcam.recordings.by_neuron import matched
from fcam.recordings.changes import labelled
from fcam.recordings.readers.placement import Placement, place_samples
from fcam.recordings.recording import Recording, settings_in
from fcam.recordings.rows import HeldRows
from fcam.schemas.inspection import Reading
from fcam.schemas.requests import JobRequest, Submission
from fcam_engine import Groups, InputError
from fcam_engine.validation import check_groups, check_settings, check_trace
from fcam_service.http import limits
from fcam_service.intake.calibrations import for_one_trace, resolved
from fcam_service.intake.details import submission_details
from fcam_service.intake.storing import store_job
from fcam_store.config import Config
from fcam_store.store import Store
from fcam_store.submission import earlier_job

RATE_TOLERANCE = 0.05
"""Timestamps may differ this much from the stated frame rate, which is often a nominal one."""


def accept_job(store: Store, request: JobRequest, owner: str, key: str | None) -> str:
    details = submission_details(store.config, owner, request, key)
    if earlier := earlier_job(store, details):  # What its calibration named may be gone by now.
        return earlier
    request = for_one_trace(resolved(store, owner, request), request.name)
    return store_job(store, details, recording_of(request, store.config))


def recording_of(request: JobRequest, config: Config) -> Recording:
    limits.check_frames(config, request.trace.size, "/trace")
    limits.check_iterations(config, request)
    check_trace(request.trace, request.neuropil, request)
    placed = _placed(request, config)
    if request.groups is not None:
        check_groups(request.groups, request.trace.size)
        request = request.model_copy(update={"groups": placed.spread_groups(request.groups)})
    neuropil = None if request.neuropil is None else placed.spread(request.neuropil)[None]
    one_group = Groups.single(placed.n_frames)
    unlabelled = Recording(
        reading=Reading.of_one_trace(placed.clock, one_group, placed.warnings),
        neuron_names=(request.name or "",),
        rows=HeldRows(placed.spread(request.trace)[None], neuropil, [neuropil is not None]),
        frame_labels=one_group,
        given_trials=None,
        settings=Submission.model_validate(settings_in(request)),
    )
    recording = labelled(unlabelled, request)
    limits.check_labels(config, recording, request)
    check_settings(request, placed.n_frames)
    return matched(recording, request)


def _placed(request: JobRequest, config: Config) -> Placement:
    """Frames that the timestamps show to have been dropped are put back, as missing."""
    n_samples, rate = request.trace.size, request.frame_rate_hz
    if request.timestamps is None:
        return Placement.even(rate, request.start_s or 0.0, n_samples)
    if request.start_s is not None:
        raise InputError("/start_s", "The first timestamp is the start. Leave start_s out.")
    if request.timestamps.size != n_samples:
        raise InputError(
            "/timestamps",
            f"There are {n_samples} frames but {request.timestamps.size} timestamps. Give one "
            "timestamp for each value of the trace.",
        )
    placed = place_samples(request.timestamps)
    if abs(placed.frame_rate_hz / rate - 1) > RATE_TOLERANCE:
        raise InputError(
            "/timestamps",
            f"The timestamps come {placed.frame_rate_hz:.4g} times a second, but frame_rate_hz is "
            f"{rate:g}. Check the rate, and that the timestamps are in seconds.",
        )
    limits.check_frames(config, placed.n_frames, "/timestamps")
    return placed
