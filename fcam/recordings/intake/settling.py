"""From what the readers found to a `Recording`: its clock, its stimuli and its neurons."""

from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from fcam.recordings.by_neuron import matched
from fcam.recordings.intake.frame_rate import place_on_frames
from fcam.recordings.intake.selection import name_neurons, select_neurons
from fcam.recordings.intake.stimuli import find_stimuli
from fcam.recordings.readers import bundle
from fcam.recordings.readers.contents import Array, FileContents, FoundNeuron, Trace
from fcam.recordings.readers.context import Context, Source
from fcam.recordings.readers.layout import is_sparse_events
from fcam.recordings.readers.placement import Placement
from fcam.recordings.recording import Recording, settings_in
from fcam.recordings.rows import FetchedRows, Traces
from fcam.schemas.arrays import LONGEST_LABEL
from fcam.schemas.batches import BatchFields
from fcam.schemas.inspection import Reading, Skipped
from fcam.schemas.origin import region_named
from fcam.schemas.requests import Submission
from fcam_engine import InputError
from fcam_engine.presets import with_preset
from fcam_engine.settings import Preprocessing
from fcam_engine.stray_light.neuropil import neuropil_share
from fcam_engine.stray_light.survey import Survey
from fcam_engine.validation import check_settings, check_trace

_MOST_LEFT_OUT = 5000
_DETECTED_EVENTS = (
    "It is 0 but for single frames, so it holds detected events or spikes, not fluorescence. "
    "Export the traces instead."
)


def read_files(
    files: list[Source], logs: list[Source], asked: BatchFields, context: Context
) -> Recording:
    """Its traces are fetched from the files and from the scratch folder, while those last."""
    labelled = asked.groups is not None or asked.epochs is not None
    return settle(bundle.read_upload(files, logs, context, labelled=labelled), asked, context)


def settle(contents: FileContents, asked: BatchFields, context: Context) -> Recording:
    if not contents.n_samples:
        raise InputError(
            "/file", "There is no trace, only times or labels. Send the neurons' values."
        )
    context.limits.check_neurons(len(contents.neurons))
    placed = place_on_frames(
        contents, asked.frame_rate_hz, asked.preprocessing.joins or [], context
    )
    if asked.start_s is not None:
        placed = replace(placed, start_s=asked.start_s)
    check_settings(asked, placed.n_frames)
    given = asked.preprocessing.joins or []
    found = [*placed.frames[contents.joins].tolist(), *(frame for frame, _ in placed.resumptions)]
    joins = sorted({*given, *found})
    groups, trials = find_stimuli(contents, placed, asked, context)
    for neuron in contents.neurons if asked.names else ():  # A new name must not lose the number.
        neuron.region = neuron.region or region_named(neuron.name)
    name_neurons(contents.neurons, asked.names, context)
    neurons, skipped = select_neurons(contents.neurons, context)
    survey = Survey(len(neurons), placed.n_frames, placed.frame_rate_hz)
    neurons, unfit = _checked(neurons, placed, asked, context, survey)
    context.report.warnings += survey.warnings(groups, joins)
    reading = Reading(
        format=contents.format,
        n_neurons=len(neurons),
        n_frames=placed.n_frames,
        frame_rate_hz=placed.frame_rate_hz,
        start_s=placed.start_s,
        groups=list(groups.labels),
        skipped=unfit + skipped + _left_out(context),
        sessions=list(placed.clock.sessions),
        warnings=context.report.warnings,
        notes=context.report.notes,
        origin=contents.origin.model_copy(
            update={"regions": {neuron.name: neuron.region for neuron in neurons if neuron.region}}
        ),
    )
    settings = Submission.model_validate(settings_in(asked))
    if found:
        joined = settings.preprocessing.model_copy(update={"joins": joins})
        settings = settings.model_copy(update={"preprocessing": joined})
    rows = FetchedRows(partial(_on_frames, placed), neurons)
    whole = Recording(reading, tuple(each.name for each in neurons), rows, groups, trials, settings)
    return matched(whole, asked, [each.name for each in contents.neurons])


def _left_out(context: Context) -> list[Skipped]:
    found = islice(context.report.left_out.items(), _MOST_LEFT_OUT)
    return [Skipped(name=name[:LONGEST_LABEL], reason=why, neuron=False) for name, why in found]


def _checked(
    neurons: list[FoundNeuron],
    placed: Placement,
    asked: BatchFields,
    context: Context,
    survey: Survey,
) -> tuple[list[FoundNeuron], list[Skipped]]:
    """Check the neurons one at a time, so that no more than one is in memory."""
    n_arrays = sum(1 + (neuron.neuropil is not None) for neuron in neurons)
    context.limits.check_bytes(n_arrays * placed.n_frames * np.float32().itemsize)
    options = with_preset(asked).preprocessing
    insists = context.options.include_rejected or context.options.neurons
    fit, unfit = [], []
    for neuron in neurons:
        trace, neuropil = _on_frames(placed, neuron)
        try:
            check_trace(trace, neuropil, asked)
        except InputError as error:
            unfit.append(Skipped(name=neuron.name, reason=error.detail))
            continue
        if not insists and is_sparse_events(trace):
            unfit.append(Skipped(name=neuron.name, reason=_DETECTED_EVENTS))
            continue
        fit.append(neuron)
        own = own_light(trace, neuropil, placed.frame_rate_hz, options)
        survey.add(neuron.name, -own if options.invert else own)
    if not fit:
        raise InputError(
            "/file",
            f"None of the {len(neurons)} neurons, of {placed.n_frames} frames each, can be fitted. "
            f"{unfit[0].name}: {unfit[0].reason}",
        )
    return fit, unfit


def own_light(trace: Array, neuropil: Array | None, rate: float, options: Preprocessing) -> Array:
    """The trace less its share of the neuropil, and without its bad frames."""
    own = trace.astype(np.float64)
    own[options.bad_frames or []] = np.nan
    if neuropil is not None and (share := options.neuropil_coefficient):
        own -= (neuropil_share(own, neuropil, rate) if share == "auto" else share) * neuropil
    return own


def _on_frames(placed: Placement, neuron: FoundNeuron) -> Traces:
    def spread(trace: Trace) -> Array:
        # Single precision where that loses nothing, which halves what is stored.
        precision = np.float32 if np.can_cast(trace.dtype, np.float32) else np.float64
        return placed.spread(np.ascontiguousarray(np.asarray(trace), dtype=precision))

    return spread(neuron.trace), None if neuron.neuropil is None else spread(neuron.neuropil)
