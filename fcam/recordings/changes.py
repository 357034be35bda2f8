"""A recording with other settings, labels or neurons, to be fitted again."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

from fcam.recordings.by_neuron import matched
from fcam.recordings.labels import check_one_way, is_of_labels, label_frames
from fcam.recordings.recording import Recording, settings_in
from fcam.recordings.trials import trials_of
from fcam.schemas.calibration import BY_NEURON
from fcam.schemas.inspection import Skipped
from fcam.schemas.requests import Submission
from fcam_engine import Groups, InputError
from fcam_engine.presets import with_preset
from fcam_engine.responses.trials import Trials
from fcam_engine.validation import check_settings, check_trace


def changed(recording: Recording, asked: Submission) -> Recording:
    """What `asked` leaves out stays as it was."""
    before = recording.settings
    settings = Submission.model_validate(merged(settings_in(before), settings_in(asked)))
    check_settings(settings, recording.clock.n_frames)
    after = replace(recording, settings=settings)
    if asked.model_fields_set & {"groups", "epochs", "split_epochs"}:
        after = labelled(after, asked, otherwise=recording.stimuli)
    if with_preset(settings).preprocessing != with_preset(before).preprocessing:
        after = _checked(after)
    return matched(after, asked)


def merged(before: dict[str, Any], after: dict[str, Any]) -> dict[str, Any]:
    """A section such as `mcmc` keeps the fields that are not changed."""
    nested = {
        name: merged(before[name], value)
        for name, value in after.items()
        if name not in ("metadata", *BY_NEURON)
        and isinstance(value, dict)
        and isinstance(before.get(name), dict)
    }
    return before | after | nested


def labelled(
    recording: Recording, asked: Submission, otherwise: Groups | Trials | None = None
) -> Recording:
    """With the `groups` or the `epochs` of `asked`, split if the recording's settings say so."""
    check_one_way(asked)
    clock, given = recording.clock, asked.groups or otherwise
    if asked.epochs is not None:
        given = trials_of(asked.epochs, clock, "/epochs")
    groups, doubts = label_frames(given, clock, split=recording.settings.split_epochs)
    warnings = [each for each in recording.warnings if not is_of_labels(each)] + doubts
    changes = {"groups": list(groups.labels), "warnings": warnings}
    return replace(
        recording,
        reading=recording.reading.model_copy(update=changes),
        frame_labels=groups,
        given_trials=given if isinstance(given, Trials) else None,
    )


def without(recording: Recording, left_out: Collection[Skipped]) -> Recording:
    if not left_out:
        return recording
    names = {each.name for each in left_out}
    staying = [i for i, name in enumerate(recording.neuron_names) if name not in names]
    changes = {"n_neurons": len(staying), "skipped": [*recording.skipped, *left_out]}
    return replace(
        recording,
        reading=recording.reading.model_copy(update=changes),
        neuron_names=tuple(recording.neuron_names[i] for i in staying),
        rows=recording.rows.take(staying),
    )


def _checked(recording: Recording) -> Recording:
    """Bad frames, or another share of the neuropil, can leave a trace with nothing to fit."""
    unfit = []
    for name, traces in zip(recording.neuron_names, recording.rows, strict=True):
        try:
            check_trace(*traces, recording.settings)
        except InputError as error:
            unfit.append(Skipped(name=name, reason=error.detail))
    if len(unfit) == len(recording.rows):
        raise InputError(
            "/preprocessing", f"With this preprocessing no trace can be fitted. {unfit[0].reason}"
        )
    return without(recording, unfit)
