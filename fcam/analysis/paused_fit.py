"""One neuron's fit, with its times on the clock of a file that may pause between sessions."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from fcam.experiment.action_potentials import action_potentials_of
from fcam_engine import Fit
from fcam_engine.clock import Clock, Session
from fcam_engine.results import ActionPotentials, Spikes


@dataclass(frozen=True, eq=False)
class PausedFit(Fit):
    sessions: Sequence[Session] = ()

    def action_potentials(self, fdr: float | None = None) -> ActionPotentials:
        return action_potentials_of(self, self.groups.labels, self.sessions, fdr, None)

    def spikes(self, fdr: float | None = None) -> Spikes:
        called = super().spikes(fdr)
        joined = [spike.time_s for spike in called.spikes]
        times = Clock.of(self.summary, self.sessions).in_file(joined).tolist()
        moved = [replace(each, time_s=t) for each, t in zip(called.spikes, times, strict=True)]
        return replace(called, spikes=moved)
