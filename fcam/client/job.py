"""One neuron's fit on the service."""

from functools import partial
from typing import Any

import numpy as np

from fcam.client.frames import Frames
from fcam.client.work import Work
from fcam.errors import FcamError
from fcam.experiment.tables import ComparedRateRow, RateRow, flattened
from fcam.recordings.arguments import GivenBehaviour
from fcam.recordings.side_files import tuning_by
from fcam.schemas import batches, jobs
from fcam_engine.clock import Clock
from fcam_engine.responses.answers import Responses, Tuning
from fcam_engine.results import (
    ActionPotential,
    ActionPotentials,
    Clusters,
    Diagnostics,
    FiringRates,
    Spike,
    Spikes,
    Summary,
)


class Job(Work[jobs.Job]):
    """The fit of one trace. Its results can be read once `wait` has returned."""

    _collection = "jobs"

    def result(self) -> Summary:
        """The outline of the fit. Read `converged` and `warnings` first."""
        return self._connection.get(Summary, f"{self._path}/result")

    def action_potentials(
        self, *, fdr: float | None = None, group: str | None = None
    ) -> list[ActionPotential]:
        """A row each, with its time and probability. Another `fdr` needs no refit."""
        path = f"{self._path}/action-potentials"
        return self._connection.get(ActionPotentials, path, fdr=fdr, group=group).action_potentials

    def spikes(self, *, fdr: float | None = None, group: str | None = None) -> list[Spike]:
        """The frames with a jump in calcium, a row each. One can hold several action potentials."""
        return self._connection.get(Spikes, f"{self._path}/spikes", fdr=fdr, group=group).spikes

    def firing_rates(self, *, reference: str | None = None) -> list[RateRow]:
        """A row a group. With a `reference` group, each row also has its difference from it."""
        rates = self._connection.get(FiringRates, f"{self._path}/firing-rates", reference=reference)
        row = RateRow if reference is None else ComparedRateRow
        return [row(**flattened(rate)) for rate in rates.groups]

    def frames(self) -> Frames:
        """Arrays of the time, the trace, the fitted calcium, the PPS and the firing rate."""
        clock = self._clock()
        spikes = self._connection.get(jobs.FramePps, f"{self._path}/pps")
        fitted = self._connection.get(jobs.FrameCalcium, f"{self._path}/calcium")
        rates = spikes.spike_rate_hz
        return Frames(
            time_s=clock.times_of(np.arange(clock.n_frames)),
            trace=np.array(fitted.trace, dtype=np.float64),
            calcium=np.array(fitted.calcium, dtype=np.float64),
            pps=np.array(spikes.pps, dtype=np.float64),
            activity=np.array(spikes.activity, dtype=np.float64),
            spike_rate_hz=None if rates is None else np.array(rates, dtype=np.float64),
        )

    def responses(self, **options: Any) -> Responses:
        """Whether it responds and is selective. Other `trials` or a `window_s` need no refit."""
        return self._ask(Responses, "responses", options)

    def tuning(
        self, behaviour: GivenBehaviour, timestamps: GivenBehaviour | None = None, **options: Any
    ) -> Tuning:
        """Its rate against a behaviour: a number or a pair for each sample, or a file."""
        return tuning_by(partial(self._ask, Tuning, "tuning"), behaviour, timestamps, options)

    def clusters(self) -> Clusters:
        """Which groups share a response, and which spikes share an amplitude."""
        return self._connection.get(Clusters, f"{self._path}/clusters")

    def diagnostics(self) -> Diagnostics:
        """R-hat, effective sample sizes and thinned draws."""
        return self._connection.get(Diagnostics, f"{self._path}/diagnostics")

    def _clock(self) -> Clock:
        if batch_id := self.state.batch_id:  # Only that says where the recording paused.
            return self._connection.get(batches.Batch, f"v1/batches/{batch_id}").clock
        summary = self.result()
        return Clock.of(summary)

    def _failure(self) -> FcamError:
        error = self.state.error
        return FcamError(error.message, error.code) if error else FcamError("The job failed.")
