"""One neuron's fit, with its times on the clock of a file that may pause between sessions."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from fcam.experiment.action_potentials import action_potentials_of
from fcam.recordings.sessions import to_file_clock
from fcam.schemas.inspection import Session
from fcam_engine import Fit
from fcam_engine.results import ActionPotentials, Spikes


@dataclass(frozen=True, eq=False)
class PausedFit(Fit):
    sessions: Sequence[Session] = ()

    def action_potentials(self, fdr: float | None = None) -> ActionPotentials:
        return action_potentials_of(self, self.groups.labels, self.sessions, fdr, None)

    def spikes(self, fdr: float | None = None) -> Spikes:
        called = super().spikes(fdr)
        joined = [spike.time_s for spike in called.spikes]
        times = to_file_clock(joined, self.sessions, self.summary.frame_rate_hz).tolist()
        moved = [replace(each, time_s=t) for each, t in zip(called.spikes, times, strict=True)]
        return replace(called, spikes=moved)
