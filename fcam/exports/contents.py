"""What every export draws on."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from fcam.experiment.action_potentials import check_label
from fcam.experiment.choice import chosen
from fcam.experiment.kept import pack_behaviour
from fcam.experiment.responses import default_responses, default_tuning
from fcam.experiment.schedule import schedule_of, with_trials
from fcam.experiment.source import Experiment, Member, WithChoice
from fcam.experiment.summary import called, listed
from fcam.recordings.readers.contents import Array
from fcam.recordings.trials import windows_of
from fcam.report.recording import tested
from fcam.schemas.exports import ExportRequest
from fcam_engine import Fit
from fcam_engine.finished_fit import Candidates, Listing, compare_rates
from fcam_engine.responses.answers import BatchResponses, BatchTuning
from fcam_engine.responses.firing import NeedsRefit
from fcam_engine.responses.options import Windows
from fcam_engine.responses.trials import Trials
from fcam_engine.results import GroupRate

Events = TypeVar("Events", Candidates, Listing)

DENSE = {
    "spike_rate_hz": "The firing rate: the expected action potentials a second.",
    "trace": "The trace as fitted, after preprocessing.",
    "calcium": "The fitted calcium, baseline included.",
    "pps": "The posterior probability of a jump in calcium.",
    "activity": "The posterior mean of the jump's amplitude, which is 0 without one.",
}


class Contents:
    """The chosen neurons of a recording whose fits have ended, failed ones included."""

    def __init__(self, experiment: Experiment, options: ExportRequest) -> None:
        if behaviour := options.tuning:
            packed = pack_behaviour(behaviour, behaviour.names or [], [])
            experiment = WithChoice(experiment, "behaviour", packed)
        self.experiment = chosen(with_trials(experiment, options), options)
        self.options = options
        self.reading = self.experiment.reading
        if options.reference is not None:
            check_label(options.reference, self.reading.groups, "/reference")

    @cached_property
    def n_neurons(self) -> int:
        return sum(1 for _ in self.experiment.members())

    @cached_property
    def counted(self) -> bool:
        """False for results from before fcam counted action potentials."""
        results = (member.result for member in self.experiment.members("summary"))
        return all(result.summary.counts for result in results if result)

    @cached_property
    def trials(self) -> Trials:
        """On the frames' clock."""
        return schedule_of(self.experiment).trials

    @cached_property
    def responses(self) -> BatchResponses | None:
        """None without trials, for results that are too old, and where the report says why not."""
        if not len(self.trials):
            return None
        if self.options.trials or windows_of(self.options) != Windows():
            return default_responses(self.experiment)  # What was asked for must not go missing.
        return tested(self.experiment)

    @property
    def tuning(self) -> BatchTuning | None:
        return default_tuning(self.experiment)

    @property
    def dense(self) -> list[str]:
        """The arrays with one value a frame that are to be written."""
        names = [name for name in DENSE if name != "spike_rate_hz" or self.counted]
        return names if self.options.dense else []

    def roi_of(self, name: str) -> int | None:
        region = self.reading.origin.region_of(name)
        return None if region is None else region.number

    def with_rates(self) -> Iterator[tuple[Member, list[GroupRate]]]:
        """Each neuron, with its summary and its partition at hand."""
        fdr, reference = self.options.fdr, self.options.reference
        parts = ["summary", "rates", "partition"]
        parts += ["candidates"] * (fdr is not None) + ["rate_draws"] * (reference is not None)
        for member in self.experiment.members(*parts):
            yield member, self._rates(member.result) if member.result else []

    def jumps(self) -> Iterator[tuple[int, Member, Candidates]]:
        """The row of each fitted neuron, and its frames that are called as having a jump."""
        for row, member in enumerate(self.experiment.members("summary", "candidates")):
            if member.result:
                yield row, member, self._called(member.result)

    def action_potentials(self) -> Iterator[tuple[int, Member, Listing]]:
        for row, member in enumerate(self.experiment.members("summary", "listing")):
            if result := member.result:
                if result.listing is None:
                    raise NeedsRefit
                kept = listed(result.summary, result.listing, self.options.fdr)
                yield row, member, _only(result.listing, kept)

    def frames(self) -> Iterator[dict[str, Array]]:
        """The dense arrays of every row in turn: NaN where a neuron has no result."""
        names, nothing = self.dense, np.full(self.reading.n_frames, np.nan, dtype=np.float32)
        for member in self.experiment.members("frames"):
            result = member.result
            yield {name: getattr(result.frames, name) if result else nothing for name in names}

    def _called(self, result: Fit) -> Candidates:
        return _only(result.candidates, called(result.summary, result.candidates, self.options.fdr))

    def _rates(self, result: Fit) -> list[GroupRate]:
        rates = result.rates
        if self.options.reference is not None:
            reference = self.options.reference
            rates = compare_rates(rates, result.rate_draws, reference, result.spike_rate_draws)
        if self.options.fdr is None:
            return rates.groups
        counts = np.bincount(self._called(result).group, minlength=len(rates.groups)).tolist()
        return [replace(rate, n_spikes=n) for rate, n in zip(rates.groups, counts, strict=True)]


def _only(events: Events, kept: Array) -> Events:
    return replace(events, **{name: values[kept] for name, values in vars(events).items()})
