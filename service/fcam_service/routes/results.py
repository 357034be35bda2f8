"""Reading a job's result. Each route loads only the parts that it needs."""

from dataclasses import replace
from typing import Annotated, Any

import numpy as np
import orjson
from fastapi import APIRouter, Query, Response
from numpy.typing import NDArray

from fcam.experiment.action_potentials import action_potentials_of, check_label
from fcam.fits.results import (
    CANDIDATES,
    CLUSTERS,
    DIAGNOSTICS,
    FRAMES,
    GROUPS,
    LISTING,
    PARTS,
    RATE_DRAWS,
    RATES,
    SPIKE_RATE_DRAWS,
    SUMMARY,
    Part,
    result_of,
    to_archive,
)
from fcam.recordings.labels import timeline
from fcam.schemas.jobs import FrameCalcium, FramePps, Timeline
from fcam_engine import Fit, InputError
from fcam_engine.cell import Calibration
from fcam_engine.clock import Clock
from fcam_engine.finished_fit import Frames, compare_rates
from fcam_engine.results import (
    ActionPotentials,
    Clusters,
    Diagnostics,
    FiringRates,
    Spikes,
    Summary,
)
from fcam_service.http.dependencies import SucceededJob, TheStore
from fcam_service.http.isolation import in_child_if_large
from fcam_service.http.problems import problems
from fcam_service.intake import calibrations
from fcam_store.results import read_part, read_parts, read_sessions
from fcam_store.store import Store

router = APIRouter(prefix="/v1/jobs/{id}", tags=["Results"], responses=problems(404, 409))

_BINARY = "application/octet-stream"

Start = Annotated[int, Query(ge=0, description="The first frame, counting from 0.")]
Stop = Annotated[int | None, Query(ge=0, description="The frame after the last. Default: the end.")]
Fdr = Annotated[
    float | None, Query(gt=0, le=0.5, description="Another false discovery rate; no refit.")
]
Group = Annotated[str | None, Query(description="Only those under this label.")]


@router.get("/result")
@in_child_if_large
def get_result(job: SucceededJob, store: TheStore) -> Summary:
    """The outline of the fit. Read `converged` and `warnings` before anything else."""
    return read_part(store, job.id, SUMMARY)


@router.get("/action-potentials")
@in_child_if_large
def get_action_potentials(
    job: SucceededJob, store: TheStore, fdr: Fdr = None, group: Group = None
) -> ActionPotentials:
    """The action potentials, each with its time, the interval of that time and its probability."""
    return action_potentials_of(_with_times(store, job.id, LISTING, group), fdr, group)


@router.get("/spikes")
@in_child_if_large
def get_spikes(job: SucceededJob, store: TheStore, fdr: Fdr = None, group: Group = None) -> Spikes:
    """The frames with a jump. The threshold is the whole trace's, whichever group is asked for."""
    return _with_times(store, job.id, CANDIDATES, group).spikes(fdr, group=group)


@router.get("/pps", response_model=FramePps)
@in_child_if_large
def get_pps(job: SucceededJob, store: TheStore, start: Start = 0, stop: Stop = None) -> Response:
    """The probability of a jump, the expected activity and the firing rate in each frame."""
    frames = read_part(store, job.id, FRAMES)
    return _window(
        start,
        stop,
        frames,
        pps=frames.pps,
        activity=frames.activity,
        spike_rate_hz=frames.spike_rate_hz,
        counts=read_part(store, job.id, SUMMARY).counts,
    )


@router.get("/calcium", response_model=FrameCalcium)
@in_child_if_large
def get_calcium(
    job: SucceededJob, store: TheStore, start: Start = 0, stop: Stop = None
) -> Response:
    """The trace and the calcium that the model lays through it."""
    frames = read_part(store, job.id, FRAMES)
    return _window(start, stop, frames, trace=frames.trace, calcium=frames.calcium)


@router.get("/firing-rates")
@in_child_if_large
def get_firing_rates(
    job: SucceededJob,
    store: TheStore,
    reference: Annotated[
        str | None, Query(description="The label of a group to compare the others with.")
    ] = None,
) -> FiringRates:
    """Each group's firing rate, with its credible interval."""
    rates = read_part(store, job.id, RATES)
    if reference is not None:
        check_label(reference, tuple(rate.group for rate in rates.groups), "/reference")
        row = read_parts(store, job.id, RATE_DRAWS)
        rates = compare_rates(rates, RATE_DRAWS.of(row), reference, SPIKE_RATE_DRAWS.of(row))
    # An earlier release kept `counts` in the summary alone.
    return replace(rates, counts=rates.counts or read_part(store, job.id, SUMMARY).counts)


@router.get("/calibration")
@in_child_if_large
def get_calibration(job: SucceededJob, store: TheStore) -> Calibration:
    """What was learnt of the cell. Send it as the `calibration` of another fit of that cell."""
    return calibrations.of_job(store, job)


@router.get("/clusters")
@in_child_if_large
def get_clusters(job: SucceededJob, store: TheStore) -> Clusters:
    """Which groups share a distribution of activity, and which spikes share an amplitude."""
    return read_part(store, job.id, CLUSTERS)


@router.get("/diagnostics")
@in_child_if_large
def get_diagnostics(job: SucceededJob, store: TheStore) -> Diagnostics:
    """How well the chains mixed."""
    return read_part(store, job.id, DIAGNOSTICS)


@router.get("/fit", response_class=Response, responses={200: {"content": {_BINARY: {}}}})
@in_child_if_large
def get_fit(job: SucceededJob, store: TheStore) -> Response:
    """The whole fit as it is stored, for `Batch.neuron` of the Python client."""
    packed = to_archive(read_parts(store, job.id, *PARTS.values()))
    return Response(packed, media_type=_BINARY, headers={"Content-Encoding": "identity"})


@router.get("/epochs")
@in_child_if_large
def get_epochs(job: SucceededJob, store: TheStore) -> Timeline:
    """When each label applied, for shading the stimuli in a figure."""
    row = read_parts(store, job.id, SUMMARY, GROUPS)
    return timeline(GROUPS.of(row), Clock.of(SUMMARY.of(row), read_sessions(store, job.id)))


def _with_times(store: Store, job_id: str, part: Part[Any], group: str | None) -> Fit:
    fit = result_of(read_parts(store, job_id, SUMMARY, GROUPS, part), read_sessions(store, job_id))
    if group is not None:
        check_label(group, fit.groups.labels, "/group")
    return fit


def _window(
    start: int, stop: int | None, frames: Frames, **arrays: NDArray[Any] | str | None
) -> Response:
    """Slices of the arrays, written as JSON without a Python object for each value."""
    n_frames = len(frames.trace)
    end = n_frames if stop is None else min(stop, n_frames)
    if start > end:
        raise InputError(
            "/start", f"The window starts at frame {start}, after it stops at frame {end}."
        )
    window = {
        name: values[start:end] if isinstance(values, np.ndarray) else values
        for name, values in arrays.items()
    }
    body = orjson.dumps({"start": start, "stop": end, **window}, option=orjson.OPT_SERIALIZE_NUMPY)
    return Response(body, media_type="application/json")
