"""What the neurons of an `Experiment` respond to: its trials, a behaviour, and each other."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import wraps
from typing import TypeVar
from weakref import WeakKeyDictionary

from fcam.experiment.choice import chosen
from fcam.experiment.kept import unpack_behaviour
from fcam.experiment.schedule import schedule_of, with_trials
from fcam.experiment.source import Experiment
from fcam.recordings.behaviour import ReadBehaviour
from fcam.schemas.inspection import Reading
from fcam.schemas.responses import (
    BatchResponsesRequest,
    BatchTuningRequest,
    EnsemblesRequest,
    JobTuningOptions,
    ResponsesRequest,
    TuningRequest,
)
from fcam_engine import Fit, InputError
from fcam_engine.responses import analyses
from fcam_engine.responses.analyses import Neuron
from fcam_engine.responses.answers import (
    AnyTuning,
    BatchResponses,
    BatchTuning,
    Ensembles,
    GroupResponse,
    LeftOut,
    Responses,
    Tuning,
)
from fcam_engine.responses.firing import Firing, listed_times
from fcam_engine.responses.options import Selection
from fcam_engine.responses.tuning import Behaviour
from fcam_engine.results import Notice

MOST_IN_ENSEMBLES = 5000
"""Their pairs are held in memory."""
MOST_TUNING_BINS = 10_000_000
"""Over the neurons of one answer."""

PARTS = ("summary", "frames", "count_draws")

T = TypeVar("T")


def _once_each(answer: Callable[[Experiment], T]) -> Callable[[Experiment], T]:
    """Worked out once for each `Experiment` object, since the report and the exports share it."""
    known: WeakKeyDictionary[Experiment, T] = WeakKeyDictionary()

    @wraps(answer)
    def remembered(experiment: Experiment) -> T:
        if experiment not in known:
            known[experiment] = answer(experiment)
        return known[experiment]

    return remembered


def responses(
    experiment: Experiment,
    asked: BatchResponsesRequest | None = None,
    offset: int = 0,
    limit: int | None = None,
) -> BatchResponses:
    """`offset` and `limit` choose the rows. Every chosen neuron is tested all the same."""
    asked = asked or BatchResponsesRequest()
    neurons = _Neurons(chosen(with_trials(experiment, asked), asked))
    listed = range(neurons.experiment.reading.n_neurons)[offset:][:limit]
    schedule = schedule_of(neurons.experiment)
    found = analyses.responses_of_all(
        neurons, neurons.clock, schedule, listed, time_courses=asked.time_courses
    )
    return replace(found, left_out=neurons.left_out, warnings=neurons.warnings + found.warnings)


@_once_each
def default_responses(experiment: Experiment) -> BatchResponses:
    return responses(experiment)


@_once_each
def default_ensembles(experiment: Experiment) -> Ensembles | None:
    return ensembles(experiment) if 1 < experiment.reading.n_neurons <= MOST_IN_ENSEMBLES else None


@_once_each
def default_tuning(experiment: Experiment) -> BatchTuning | None:
    return kept_tuning(experiment) if experiment.choice("behaviour") else None


def kept_tuning(experiment: Experiment, asked: Selection | None = None) -> BatchTuning:
    return _to_kept(tuning, chosen(experiment, asked))


def kept_neuron_tuning(experiment: Experiment) -> Tuning:
    return _to_kept(neuron_tuning, experiment)


def _to_kept(
    answer: Callable[[Experiment, BatchTuningRequest], AnyTuning], experiment: Experiment
) -> AnyTuning:
    if (packed := experiment.choice("behaviour")) is None:
        raise InputError("/behaviour", "No behaviour is kept. Give one, or call set_behaviour.")
    asked, about = unpack_behaviour(packed)
    found = answer(experiment, asked)
    return replace(found, variables=about.names, warnings=about.warnings + found.warnings)


def neuron_responses(experiment: Experiment, asked: ResponsesRequest | None = None) -> Responses:
    """For the experiment's first neuron by itself, with its trial rasters."""
    schedule = schedule_of(with_trials(experiment, asked or ResponsesRequest()))
    result = _first(experiment)
    found = analyses.responses_of(Firing.of(result), schedule, listed_times(result))
    return replace(
        found, groups=[_on_file_clock(each, experiment.reading) for each in found.groups]
    )


def tuning(experiment: Experiment, asked: BatchTuningRequest) -> BatchTuning:
    neurons = _Neurons(chosen(experiment, asked))
    if neurons.experiment.reading.n_neurons * asked.n_bins > MOST_TUNING_BINS:
        raise InputError(
            "/bins",
            f"{asked.n_bins} bins for each of {neurons.experiment.reading.n_neurons} neurons are "
            f"more than {MOST_TUNING_BINS} in all. Take fewer bins, or choose `neurons`.",
        )
    behaviour = _behaviour(asked, experiment.reading)
    found = analyses.tuning_of_all(neurons, neurons.clock, behaviour, asked.each_dimension)
    return replace(found, left_out=neurons.left_out, warnings=neurons.warnings + found.warnings)


def neuron_tuning(experiment: Experiment, asked: TuningRequest) -> Tuning:
    """For the experiment's first neuron by itself."""
    behaviour = _behaviour(asked, experiment.reading)
    return analyses.tuning_of(Firing.of(_first(experiment)), behaviour, asked.each_dimension)


def request_for(read: ReadBehaviour, options: JobTuningOptions) -> BatchTuningRequest:
    fields = options.model_dump(include=set(BatchTuningRequest.model_fields))
    return BatchTuningRequest.model_construct(
        **fields, values=read.values, timestamps=read.timestamps
    )


def ensembles(experiment: Experiment, asked: EnsemblesRequest | None = None) -> Ensembles:
    asked = asked or EnsemblesRequest()
    neurons = _Neurons(chosen(with_trials(experiment, asked), asked))
    if neurons.experiment.reading.n_neurons > MOST_IN_ENSEMBLES:
        raise InputError(
            "/neurons",
            f"Ensembles are sought among {MOST_IN_ENSEMBLES} neurons at most, and there are "
            f"{neurons.experiment.reading.n_neurons}. Choose some, such as the responsive ones.",
        )
    schedule = schedule_of(neurons.experiment)
    found = analyses.ensembles_among(neurons, neurons.clock, schedule, asked.kind)
    return replace(found, left_out=neurons.left_out, warnings=neurons.warnings + found.warnings)


class _Neurons:
    """Those with a result. Going through them the first time notes the others."""

    def __init__(self, experiment: Experiment) -> None:
        self.experiment, reading = experiment, experiment.reading
        self.clock = reading.clock
        self.left_out = [LeftOut(each.name, each.reason) for each in reading.skipped if each.neuron]
        self._n_unfinished, self._noted = 0, False

    def __iter__(self) -> Iterator[Neuron]:
        for member in self.experiment.members(*PARTS):
            if member.result:
                yield Neuron(member.name, member.job_id, Firing.of(member.result))
            elif not self._noted:
                self._n_unfinished += member.status in ("queued", "running")
                state = "has failed" if member.status == "failed" else f"is {member.status}"
                self.left_out.append(LeftOut(member.name, f"Its fit {state}."))
        self._noted = True

    @property
    def warnings(self) -> list[Notice]:
        message = (
            f"{self._n_unfinished} neurons have not been fitted yet and are left out. What is said "
            "of the others can change with them."
        )
        return [Notice("unfinished", message)] if self._n_unfinished else []


def _first(experiment: Experiment) -> Fit:
    result = next(experiment.members(*PARTS, "listing", limit=1)).result
    assert result is not None
    return result


def _behaviour(asked: TuningRequest, reading: Reading) -> Behaviour:
    given = Behaviour(asked.values, asked.timestamps)
    if given.times_s is None or not reading.sessions:
        return given
    recorded = ~reading.clock.in_pause(given.times_s)
    return Behaviour(given.values[recorded], reading.clock.from_file(given.times_s[recorded]))


def _on_file_clock(group: GroupResponse, reading: Reading) -> GroupResponse:
    trials = group.trials or []
    starts = reading.clock.in_file([t.start_s for t in trials])
    moved = [replace(t, start_s=start) for t, start in zip(trials, starts.tolist(), strict=True)]
    return replace(group, trials=moved)
