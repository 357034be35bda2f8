"""From an upload's files to traces that are ready to be fitted, with their clock and stimuli."""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import islice

import numpy as np
import pydantic_core

from fcam.recordings.intake.alignment import sessions_of
from fcam.recordings.intake.frame_rate import resolve_clock
from fcam.recordings.intake.json_traces import read_json
from fcam.recordings.intake.labelling import label_frames
from fcam.recordings.intake.messages import Prepared, Task
from fcam.recordings.intake.overview import Sketch
from fcam.recordings.intake.selection import name_neurons, select_neurons
from fcam.recordings.origin import region_named
from fcam.recordings.readers import bundle
from fcam.recordings.readers.clock import Clock
from fcam.recordings.readers.context import Context, Source
from fcam.recordings.readers.layout import is_sparse_events
from fcam.recordings.readers.options import ReadOptions
from fcam.recordings.readers.recording import Array, Neuron, Recording, Stamps, Trace
from fcam.schemas.arrays import LONGEST_LABEL
from fcam.schemas.batches import BatchFields, BatchFieldsInJson, BatchOptions
from fcam.schemas.inspection import Reading, Skipped
from fcam_engine import Groups, InputError
from fcam_engine.presets import with_preset
from fcam_engine.settings import Preprocessing
from fcam_engine.stray_light.neuropil import neuropil_share
from fcam_engine.stray_light.survey import Survey
from fcam_engine.validation import check_settings, check_trace

Traces = tuple[Array, Array | None]
"""A neuron's trace and its neuropil, with one value a frame."""

_MOST_LEFT_OUT = 5000
_DETECTED_EVENTS = (
    "It is 0 but for single frames, so it holds detected events or spikes, not fluorescence. "
    "Export the traces instead."
)


def prepare(task: Task) -> Prepared:
    """The work of the service's reading process."""
    fields = pydantic_core.from_json(task.options.read_bytes().removeprefix(b"\xef\xbb\xbf"))
    asked: BatchFields
    if task.json_rows is None:
        asked = options = BatchOptions.model_validate(fields)
        context = Context(options, task.limits, task.folder)
        logs = [task.events] if task.events else []
        recording, has_log = read_upload(task.files, logs, options, context)
    else:
        beside = {key: value for key, value in fields.items() if key not in ("traces", "neuropil")}
        asked = BatchFieldsInJson.model_validate(beside)
        context = Context(ReadOptions(), task.limits, task.folder)
        recording = _timed(read_json(task.files[0].path, task.json_rows, context), asked)
        has_log = False
    with task.traces_path.open("wb") as staged:

        def stage(traces: Traces) -> None:
            for values in traces:
                if values is not None:
                    np.save(staged, values)

        prepared, groups = settle(recording, has_log, asked, context, stage if task.stage else None)
    np.save(task.codes_path, groups.codes)
    return prepared


def read_upload(
    files: list[Source], logs: list[Source], options: BatchOptions, context: Context
) -> tuple[Recording, bool]:
    """The recording, and whether its stimuli come from a log."""
    labelled = options.groups is not None or options.epochs is not None
    return bundle.read_upload(files, logs, context, labelled=labelled)


def settle(
    recording: Recording,
    has_log: bool,
    asked: BatchFields,
    context: Context,
    keep: Callable[[Traces], None] | None,
) -> tuple[Prepared, Groups]:
    """Hand each neuron that can be fitted to `keep`, or else sketch them for an inspection."""
    if not recording.n_samples:
        raise InputError(
            "/file", "There is no trace, only times or labels. Send the neurons' values."
        )
    context.limits.check_neurons(len(recording.neurons))
    clock = resolve_clock(recording, asked.frame_rate_hz, asked.preprocessing.joins or [], context)
    if asked.start_s is not None:
        clock = replace(clock, start_s=asked.start_s)
    check_settings(asked, clock.n_frames)
    given = asked.preprocessing.joins or []
    found = [*clock.frames[recording.joins].tolist(), *(frame for frame, _ in clock.resumptions)]
    joins = sorted({*given, *found})
    groups, trials = label_frames(recording, clock, has_log, asked, context)
    for neuron in recording.neurons if asked.names else ():  # A new name must not lose the number.
        neuron.region = neuron.region or region_named(neuron.name)
    name_neurons(recording.neurons, asked.names, context)
    neurons, skipped = select_neurons(recording.neurons, context)
    sketch = Sketch(len(neurons), clock)
    survey = Survey(len(neurons), clock.n_frames, clock.frame_rate_hz)
    neurons, unfit = _pass_on(neurons, clock, asked, context, survey, keep or sketch)
    context.report.warnings += survey.warnings(groups, joins)
    reading = Reading(
        format=recording.format,
        n_neurons=len(neurons),
        n_frames=clock.n_frames,
        frame_rate_hz=clock.frame_rate_hz,
        start_s=clock.start_s,
        groups=list(groups.labels),
        skipped=unfit + skipped + _left_out(context),
        sessions=sessions_of(clock),
        warnings=context.report.warnings,
        notes=context.report.notes,
        origin=recording.origin.model_copy(
            update={"regions": {neuron.name: neuron.region for neuron in neurons if neuron.region}}
        ),
    )
    prepared = Prepared(
        reading=reading,
        names=[neuron.name for neuron in neurons],
        has_neuropil=[neuron.neuropil is not None for neuron in neurons],
        trials=[(t.start_s, None if math.isnan(t.stop_s) else t.stop_s, t.label) for t in trials],
        joins=joins if found else [],
        preview=sketch.preview,
        overview=None if keep else sketch.overview(),
    )
    return prepared, groups


def _left_out(context: Context) -> list[Skipped]:
    found = islice(context.report.left_out.items(), _MOST_LEFT_OUT)
    return [Skipped(name=name[:LONGEST_LABEL], reason=why, neuron=False) for name, why in found]


def _timed(recording: Recording, asked: BatchFieldsInJson) -> Recording:
    if asked.timestamps is None:
        return recording
    if asked.timestamps.size != recording.n_samples:
        raise InputError(
            "/timestamps",
            f"There are {recording.n_samples} frames but {asked.timestamps.size} timestamps. "
            "Give one a frame.",
        )
    return replace(recording, stamps=Stamps("timestamps", asked.timestamps, "s"))


def _pass_on(
    neurons: list[Neuron],
    clock: Clock,
    asked: BatchFields,
    context: Context,
    survey: Survey,
    taker: Callable[[Traces], None] | Sketch,
) -> tuple[list[Neuron], list[Skipped]]:
    """Check the neurons one at a time, so that no more than one is in memory."""
    n_arrays = sum(1 + (neuron.neuropil is not None) for neuron in neurons)
    context.limits.check_bytes(n_arrays * clock.n_frames * np.float32().itemsize)
    options = with_preset(asked).preprocessing
    insists = context.options.include_rejected or context.options.neurons
    fit, unfit = [], []
    for neuron in neurons:
        trace = _on_clock(neuron.trace, clock)
        neuropil = None if neuron.neuropil is None else _on_clock(neuron.neuropil, clock)
        try:
            check_trace(trace, neuropil, asked)
        except InputError as error:
            unfit.append(Skipped(name=neuron.name, reason=error.detail))
            continue
        if not insists and is_sparse_events(trace):
            unfit.append(Skipped(name=neuron.name, reason=_DETECTED_EVENTS))
            continue
        fit.append(neuron)
        own = _own_light(trace, neuropil, clock.frame_rate_hz, options)
        survey.add(neuron.name, -own if options.invert else own)
        if isinstance(taker, Sketch):
            taker.add(neuron.name, own)
        else:
            taker((trace, neuropil))
    if not fit:
        raise InputError(
            "/file",
            f"None of the {len(neurons)} neurons, of {clock.n_frames} frames each, can be fitted. "
            f"{unfit[0].name}: {unfit[0].reason}",
        )
    return fit, unfit


def _own_light(trace: Array, neuropil: Array | None, rate: float, options: Preprocessing) -> Array:
    """The trace less its share of the neuropil, and without its bad frames."""
    own = trace.astype(np.float64)
    own[options.bad_frames or []] = np.nan
    if neuropil is not None and (share := options.neuropil_coefficient):
        own -= (neuropil_share(own, neuropil, rate) if share == "auto" else share) * neuropil
    return own


def _on_clock(trace: Trace, clock: Clock) -> Array:
    """Single precision where that loses nothing, which halves what is stored."""
    precision = np.float32 if np.can_cast(trace.dtype, np.float32) else np.float64
    return clock.spread(np.ascontiguousarray(np.asarray(trace), dtype=precision))
