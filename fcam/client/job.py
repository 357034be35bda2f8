"""One neuron's fit on the service."""

import numpy as np

from fcam.client.errors import FcamError
from fcam.client.rows import ComparedRateRow, Frames, RateRow, flattened
from fcam.client.work import Work
from fcam_engine.results import Clusters, Diagnostics, FiringRates, Spike, Spikes, Summary
from fcam_io.schemas import jobs


class Job(Work[jobs.Job]):
    """The fit of one trace. Its results can be read once `wait` has returned."""

    _collection = "jobs"

    def result(self) -> Summary:
        """The outline of the fit. Read `converged` and `warnings` first."""
        return self._connection.get(Summary, f"{self._path}/result")

    def spikes(self, *, fdr: float | None = None, group: str | None = None) -> list[Spike]:
        """The called spikes, a row each. Another `fdr` needs no refit."""
        return self._connection.get(Spikes, f"{self._path}/spikes", fdr=fdr, group=group).spikes

    def firing_rates(self, *, reference: str | None = None) -> list[RateRow]:
        """A row a group. With a `reference` group, each row also has its difference from it."""
        rates = self._connection.get(FiringRates, f"{self._path}/firing-rates", reference=reference)
        row = RateRow if reference is None else ComparedRateRow
        return [row(**flattened(rate)) for rate in rates.groups]

    def frames(self) -> Frames:
        """Arrays of the time, the trace, the fitted calcium, the PPS and the activity."""
        summary = self.result()
        spikes = self._connection.get(jobs.FramePps, f"{self._path}/pps")
        fitted = self._connection.get(jobs.FrameCalcium, f"{self._path}/calcium")
        return Frames(
            time_s=summary.start_s + np.arange(summary.n_frames) / summary.frame_rate_hz,
            trace=np.array(fitted.trace, dtype=np.float64),
            calcium=np.array(fitted.calcium, dtype=np.float64),
            pps=np.array(spikes.pps, dtype=np.float64),
            activity=np.array(spikes.activity, dtype=np.float64),
        )

    def clusters(self) -> Clusters:
        """Which groups share a response, and which spikes share an amplitude."""
        return self._connection.get(Clusters, f"{self._path}/clusters")

    def diagnostics(self) -> Diagnostics:
        """R-hat, effective sample sizes and thinned draws."""
        return self._connection.get(Diagnostics, f"{self._path}/diagnostics")

    def _failure(self) -> FcamError:
        error = self.state.error
        return FcamError(error.message, error.code) if error else FcamError("The job failed.")
