"""From a valid request for one job to the input of a fit, or to a 422."""

from dataclasses import replace

from fcam.experiment.schedule import windows_of
from fcam.fits.inputs import JobInput
from fcam.recordings.labels import groups_from_epochs, split_runs, trials_from_epochs
from fcam.recordings.readers.clock import clock_of
from fcam.schemas.requests import JobRequest, Submission
from fcam_engine import Groups, InputError
from fcam_engine.responses.options import Schedule, Windows
from fcam_engine.responses.trials import Trials
from fcam_engine.validation import check_groups, check_settings, check_trace
from fcam_service import limits
from fcam_store.config import Config

RATE_TOLERANCE = 0.05
"""Timestamps may differ this much from the stated frame rate, which is often a nominal one."""


def job_input(request: JobRequest, config: Config) -> JobInput:
    n_frames = request.trace.size
    limits.check_frames(config, n_frames, "/trace")
    limits.check_iterations(config, request)
    check_trace(request.trace, request.neuropil, request)
    if request.groups is not None:
        check_groups(request.groups, n_frames)
    job = JobInput(
        trace=request.trace,
        frame_rate_hz=request.frame_rate_hz,
        groups=request.groups or Groups.single(n_frames),
        settings=request,
        neuropil=request.neuropil,
        start_s=request.start_s or 0.0,
    )
    job = _on_its_clock(job, request, config)
    job = replace(_labelled(job, request), schedule=_schedule(job, request))
    limits.check_group_count(config, job.groups, "/epochs" if request.epochs else "/groups")
    check_settings(request, job.trace.size)
    return job


def _on_its_clock(job: JobInput, request: JobRequest, config: Config) -> JobInput:
    """Put back, as missing, the frames that the timestamps show to have been dropped."""
    if request.timestamps is None:
        return job
    if request.start_s is not None:
        raise InputError("/start_s", "The first timestamp is the start. Leave start_s out.")
    if request.timestamps.size != job.trace.size:
        raise InputError(
            "/timestamps",
            f"There are {job.trace.size} frames but {request.timestamps.size} timestamps. Give "
            "one timestamp for each value of the trace.",
        )
    clock = clock_of(request.timestamps)
    if abs(clock.frame_rate_hz / job.frame_rate_hz - 1) > RATE_TOLERANCE:
        raise InputError(
            "/timestamps",
            f"The timestamps come {clock.frame_rate_hz:.4g} times a second, but frame_rate_hz is "
            f"{job.frame_rate_hz:g}. Check the rate, and that the timestamps are in seconds.",
        )
    limits.check_frames(config, clock.n_frames, "/timestamps")
    return replace(
        job,
        trace=clock.spread(job.trace),
        neuropil=None if job.neuropil is None else clock.spread(job.neuropil),
        groups=clock.spread_groups(job.groups),
        frame_rate_hz=clock.frame_rate_hz,
        start_s=clock.start_s,
        warnings=clock.warnings,
    )


def _labelled(job: JobInput, request: JobRequest) -> JobInput:
    if request.epochs is not None:
        if request.groups is not None:
            raise InputError("/epochs", "Give the labels as `groups` or as `epochs`, not both.")
        groups, warnings = groups_from_epochs(
            request.epochs,
            job.trace.size,
            job.frame_rate_hz,
            job.start_s,
            split=request.split_epochs,
        )
        return replace(job, groups=groups, warnings=[*job.warnings, *warnings])
    if request.split_epochs:
        if request.groups is None:
            raise InputError("/split_epochs", "There is nothing to split. Give epochs or groups.")
        return replace(job, groups=split_runs(job.groups))
    return job


def _schedule(unsplit: JobInput, request: JobRequest) -> Schedule | None:
    if request.epochs:
        return schedule_to_keep(trials_from_epochs(request.epochs), True, request)
    runs = Trials.from_groups(unsplit.groups, unsplit.frame_rate_hz, unsplit.start_s)
    return schedule_to_keep(runs, False, request)


def schedule_to_keep(trials: Trials, were_given: bool, asked: Submission) -> Schedule | None:
    """None where the stored labels say all: their runs are the trials."""
    windows = windows_of(asked)
    needed = were_given or asked.split_epochs or windows != Windows()
    return Schedule(trials, windows) if needed else None
