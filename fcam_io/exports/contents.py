"""What every export draws on."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from fcam_engine.posterior import Candidates, Frames
from fcam_engine.results import Summary
from fcam_io.experiment.source import Experiment
from fcam_io.experiment.summary import called, summarise
from fcam_io.readers.recording import Array
from fcam_io.schemas.batches import BatchSummary, NeuronSummary, Reading
from fcam_io.schemas.jobs import LabelledSpan

DENSE = {
    "trace": "The trace as fitted, after preprocessing.",
    "calcium": "The fitted calcium, baseline included.",
    "pps": "The posterior probability of a spike.",
    "activity": "The posterior mean of the spike amplitude, which is 0 without a spike.",
}


@dataclass(frozen=True)
class Contents:
    """A batch that has ended. Its rows are those of `summary.neurons`, failed jobs included."""

    experiment: Experiment
    dense: bool
    """Whether to write the arrays that have one value a frame."""

    @cached_property
    def reading(self) -> Reading:
        return self.experiment.reading

    @cached_property
    def summary(self) -> BatchSummary:
        return summarise(self.experiment)

    @cached_property
    def epochs(self) -> list[LabelledSpan]:
        return self.experiment.epochs

    def times_of(self, frames: Array) -> Array:
        return self.reading.start_s + frames / self.reading.frame_rate_hz

    def spikes(self) -> Iterator[tuple[int, Summary, Candidates]]:
        """The row, the outline and the called spikes of each fitted neuron."""
        for member in self.experiment.members("summary", "candidates"):
            if member.result:
                summary, candidates = member.result.summary, member.result.candidates
                chosen = called(summary, candidates)
                arrays = {f.name: getattr(candidates, f.name)[chosen] for f in fields(Candidates)}
                yield self._rows[member.job_id], summary, Candidates(**arrays)

    def frames(self) -> Iterator[Frames]:
        """The dense arrays of every row in turn: NaN where a neuron has no result."""
        nothing = np.full(self.reading.n_frames, np.nan, dtype=np.float32)
        unfitted = Frames(**{field.name: nothing for field in fields(Frames)})
        n_given = 0
        for member in self.experiment.members("frames"):
            row = self._rows[member.job_id]
            yield from [unfitted] * (row - n_given)  # Jobs deleted since the summary was read.
            yield member.result.frames if member.result else unfitted
            n_given = row + 1
        yield from [unfitted] * (len(self._rows) - n_given)

    @cached_property
    def _rows(self) -> dict[str, int]:
        return {neuron.job_id: row for row, neuron in enumerate(self.summary.neurons)}


def clusters_of(neuron: NeuronSummary) -> dict[str, int]:
    """Each group's distributional cluster, counted from 0."""
    return {label: i for i, cluster in enumerate(neuron.partition or ()) for label in cluster}


def remarks_on(neuron: NeuronSummary) -> str:
    notices = [neuron.error] if neuron.error else neuron.warnings
    return " | ".join(f"{notice.code}: {notice.message}" for notice in notices)
