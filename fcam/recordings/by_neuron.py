"""The settings that are given by a neuron's name: checked against a recording, and dealt out."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from fcam.recordings.readers.contents import listed
from fcam.recordings.recording import Recording
from fcam.schemas.calibration import (
    BY_NEURON,
    NONE,
    SHARED,
    BatchCalibration,
    NeuronCalibration,
)
from fcam.schemas.requests import Submission
from fcam_engine import InputError, Settings
from fcam_engine.cell import Calibration
from fcam_engine.clock import Clock
from fcam_engine.population import FEWEST
from fcam_engine.results import Notice
from fcam_engine.validation import check_known_spikes

UNMATCHED, FOR_ALL, TOO_FEW = "calibration_unmatched", "calibration_for_all", "too_few_to_share"
LEFT_WITHOUT = Notice(
    UNMATCHED,
    "The calibration has no neuron of this name, so this one was fitted alone. Do not compare its "
    "rates with the earlier fit's.",
)


def settings_by_neuron(recording: Recording) -> Iterator[Settings]:
    """Each neuron's own. A calibration that is to be shared is not known yet, and is left out."""
    asked = recording.settings
    given = asked.model_fields_set & Settings.model_fields.keys()
    common = Settings(**{name: getattr(asked, name) for name in given - set(BY_NEURON)})
    values = {setting: getattr(asked, setting) for setting in BY_NEURON}
    if isinstance(asked.calibration, BatchCalibration):
        values["calibration"] = asked.calibration.by_name()
    elif isinstance(asked.calibration, str):
        del values["calibration"]
    for name in recording.neuron_names:
        own = {
            setting: value.get(name) if isinstance(value, dict) else value
            for setting, value in values.items()
        }
        yield common.model_copy(update={setting: value for setting, value in own.items() if value})


def gathered(settings: Mapping[str, Settings]) -> dict[str, Any]:
    """The reverse of `settings_by_neuron`, for the settings that can differ."""
    found: dict[str, Any] = {}
    for setting in BY_NEURON:
        own = {name: value for name, each in settings.items() if (value := getattr(each, setting))}
        values = list(own.values())
        if len(own) == len(settings) and all(value == values[0] for value in values):
            found[setting] = values[0]
        elif own and setting == "calibration":
            named = [NeuronCalibration.of(*each) for each in own.items()]
            found[setting] = BatchCalibration(neurons=named)
        elif own:
            found[setting] = own
    return found


def matched(recording: Recording, asked: Submission, others: Collection[str] = ()) -> Recording:
    """Check what `asked` gives by name, and warn of what a calibration leaves undone.

    `others` are the names of neurons that the file has, but that are not fitted.
    """
    known = dict.fromkeys([*recording.names, *(each.name for each in recording.skipped), *others])
    for setting in ("cell_type", "known_spikes_s"):
        value = getattr(asked, setting)
        if isinstance(value, dict) and (unknown := [name for name in value if name not in known]):
            raise InputError(
                f"/{setting}",
                f"No neuron is named {listed(unknown)}. The recording has {listed(known)}.",
            )
    spikes = asked.known_spikes_s or {}
    for name, times in spikes.items() if isinstance(spikes, dict) else [(None, spikes)]:
        _check_times(times, recording.clock, name)
    if "calibration" not in asked.model_fields_set:
        return recording
    kept = [each for each in recording.warnings if each.code not in (UNMATCHED, FOR_ALL, TOO_FEW)]
    warnings = [*kept, *_doubts(recording, known)]
    return replace(recording, reading=recording.reading.model_copy(update={"warnings": warnings}))


def _check_times(times_s: Sequence[float], clock: Clock, name: str | None) -> None:
    whose = "" if name is None else f"For {listed([name])}: "
    first_s, last_s = clock.times_of([-1, clock.n_frames])
    try:
        check_known_spikes(times_s, first_s, last_s)
    except InputError as error:
        pointer = error.pointer if name is None else "/known_spikes_s"
        raise InputError(pointer, whose + error.detail) from None
    if times_s and clock.in_pause(times_s).all():
        raise InputError(
            "/known_spikes_s",
            f"{whose}Every spike lies in a pause of the recording. Give seconds on its clock.",
        )


def _doubts(recording: Recording, known: Collection[str]) -> Iterator[Notice]:
    given, names = recording.settings.calibration, recording.names
    if isinstance(given, BatchCalibration):
        yield from _unmatched([each.name for each in given.neurons], names, known)
    elif isinstance(given, Calibration) and len(names) > 1:
        yield Notice(
            FOR_ALL,
            f"One cell's calibration was given to all {len(names)} traces. That is right only if "
            "they are all of that cell. For different cells, give a recording's calibration, or "
            '"shared".',
        )
    elif given == SHARED:
        types = Counter(each.cell_type or "principal" for each in settings_by_neuron(recording))
        for cell_type, count in types.items():
            if count < FEWEST:
                yield Notice(
                    TOO_FEW,
                    f"Sharing a calibration takes {FEWEST} neurons of one cell_type, and "
                    f"{cell_type} has {count}. Those are fitted alone.",
                )
    elif isinstance(given, str) and given != NONE:
        raise InputError(
            "/calibration",
            f"There is no file or folder {listed([given])}, and only a service knows an id. Give "
            'an earlier analysis, its calibration.json or folder of results, or "shared".',
        )


def _unmatched(earlier: list[str], names: list[str], known: Collection[str]) -> Iterator[Notice]:
    present = set(earlier)
    lacking = [name for name in names if name not in present]
    if lacking == names:
        raise InputError(
            "/calibration",
            f"Neurons are matched by name, and none matches: the calibration has "
            f"{listed(earlier)}, and the recording {listed(names)}. Give each cell the same name "
            "in both, with `names` if need be.",
        )
    doubts = []
    if lacking:
        doubts.append(
            f"The calibration lacks {listed(lacking)}. Those are fitted alone, so do not compare "
            "their rates with the earlier fit's."
        )
    if unused := [name for name in earlier if name not in known]:
        doubts.append(f"The calibration has {listed(unused)}, which this recording has not.")
    if doubts:
        yield Notice(UNMATCHED, " ".join(doubts))
